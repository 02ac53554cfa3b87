"""Describes the Cylestio Local Server to the rest of spanferry."""

from spanferry.destinations.cylestio_local import guide
from spanferry.destinations.cylestio_local.client import CylestioLocalClient
from spanferry.destinations.cylestio_local.events import CylestioLocalRenderer
from spanferry.destinations.cylestio_local.settings import CylestioLocalSettings
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Renderer
from spanferry.settings.exporters import DefaultView, DestinationSpec

_VIEW_DAYS = 30


def _make_renderer(name: str, settings: CylestioLocalSettings, diagnostics: Diagnostics) -> Renderer:
    if settings.vocabulary == "guide":
        diagnostics.hint(f"{name}: {guide.WARNING}")
        return guide.GuideRenderer()
    return CylestioLocalRenderer()


CYLESTIO_LOCAL = DestinationSpec(
    name="cylestio-local",
    settings_type=CylestioLocalSettings,
    make_renderer=_make_renderer,
    make_client=lambda name, settings, _: CylestioLocalClient(name, settings),
    default_view=DefaultView(
        _VIEW_DAYS,
        f"some calls are more than {_VIEW_DAYS} days old. The Local Server stores them, "
        f"but its default view shows only the last {_VIEW_DAYS} days.",
    ),
)
