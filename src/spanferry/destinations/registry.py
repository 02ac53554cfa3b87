"""Makes the two halves of a destination from its settings."""

from spanferry.destinations.boltfoundry.client import BoltFoundryClient
from spanferry.destinations.boltfoundry.samples import BoltFoundryRenderer
from spanferry.destinations.cylestio.client import CylestioClient
from spanferry.destinations.cylestio.events import CylestioRenderer
from spanferry.destinations.cylestio_local import guide
from spanferry.destinations.cylestio_local.client import LocalClient
from spanferry.destinations.cylestio_local.events import LocalRenderer
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Client, Renderer
from spanferry.settings.exporters import (
    BoltFoundrySettings,
    CylestioLocalSettings,
    CylestioSettings,
    ExporterSettings,
)


def make_renderer(name: str, settings: ExporterSettings, diagnostics: Diagnostics) -> Renderer:
    """Needs no key and does no I/O. `name` is the exporter's, such as `cylestio/team-a`."""
    match settings:
        case CylestioSettings():
            return CylestioRenderer()
        case CylestioLocalSettings(vocabulary="guide"):
            diagnostics.hint(f"{name}: {guide.WARNING}")
            return guide.GuideRenderer()
        case CylestioLocalSettings():
            return LocalRenderer()
        case BoltFoundrySettings():
            return BoltFoundryRenderer(name, diagnostics)
    raise TypeError(f"no destination takes {type(settings).__name__}")


def make_client(name: str, settings: ExporterSettings, diagnostics: Diagnostics) -> Client:
    """Raises SettingsError for a bad key, address or CA file. Touches no network."""
    match settings:
        case CylestioSettings():
            return CylestioClient(name, settings)
        case CylestioLocalSettings():
            return LocalClient(name, settings)
        case BoltFoundrySettings():
            return BoltFoundryClient(name, settings, diagnostics)
    raise TypeError(f"no destination takes {type(settings).__name__}")
