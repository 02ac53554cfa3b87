"""Makes the two halves of a destination from its settings."""

from spanferry.destinations.boltfoundry.samples import BoltFoundryRenderer
from spanferry.destinations.cylestio.events import CylestioRenderer
from spanferry.destinations.cylestio_local import guide
from spanferry.destinations.cylestio_local.events import LocalRenderer
from spanferry.model.payloads import Renderer
from spanferry.report.ledger import Ledger
from spanferry.settings.exporters import (
    BoltFoundrySettings,
    CylestioLocalSettings,
    CylestioSettings,
    ExporterSettings,
)


def make_renderer(name: str, settings: ExporterSettings, ledger: Ledger) -> Renderer:
    """Needs no key and does no I/O. `name` is the exporter's, such as `cylestio/team-a`."""
    match settings:
        case CylestioSettings():
            return CylestioRenderer()
        case CylestioLocalSettings(vocabulary="guide"):
            ledger.hint(f"{name}: {guide.WARNING}")
            return guide.GuideRenderer()
        case CylestioLocalSettings():
            return LocalRenderer()
        case BoltFoundrySettings():
            return BoltFoundryRenderer(name, ledger)
    raise TypeError(f"no destination takes {type(settings).__name__}")
