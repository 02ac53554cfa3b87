"""Lists the destinations, and makes the renderers and clients of the configured exporters."""

from typing import Any

from spanferry.destinations.boltfoundry.spec import BOLT_FOUNDRY
from spanferry.destinations.cylestio.spec import CYLESTIO
from spanferry.destinations.cylestio_local.spec import CYLESTIO_LOCAL
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Client, Renderer
from spanferry.settings.exporters import DestinationSpec, DestinationTable, ExporterSettings
from spanferry.settings.schema import Settings

_SPECS: tuple[DestinationSpec[Any], ...] = (CYLESTIO, CYLESTIO_LOCAL, BOLT_FOUNDRY)
DESTINATIONS: DestinationTable = {spec.name: spec for spec in _SPECS}


def spec_of(exporter: ExporterSettings) -> DestinationSpec[Any]:
    return next(spec for spec in _SPECS if isinstance(exporter, spec.settings_type))


def make_renderers(settings: Settings, diagnostics: Diagnostics) -> dict[str, Renderer]:
    """Return a renderer for each exporter, by its name."""
    exporters = settings.exporters.items()
    return {name: spec_of(each).make_renderer(name, each, diagnostics) for name, each in exporters}


def make_clients(settings: Settings, diagnostics: Diagnostics) -> dict[str, Client]:
    """Return a client for each exporter, by its name.

    A bad key, address or CA file raises `SettingsError`, so call this before anything is opened.
    """
    exporters = settings.exporters.items()
    return {name: spec_of(each).make_client(name, each, diagnostics) for name, each in exporters}
