"""Decides what a wrong setting costs. A mistake in the program raises; one in its deployment must not."""

from collections.abc import Callable, Iterable
from typing import Any

from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.logs import mute_repeats
from spanferry.diagnostics.registry import log
from spanferry.errors import SettingsError
from spanferry.sdk.runtime import ExporterRuntime
from spanferry.settings.load import load_settings
from spanferry.settings.schema import Settings
from spanferry.settings.sections import MissingReferenceError


def start_ferry(
    earlier: Iterable[ExporterRuntime] = (), flush_sdk: Callable[[], None] | None = None, **arguments: Any
) -> ExporterRuntime:
    """`earlier` are those that already see the same spans."""
    mute_repeats()
    try:
        settings = load_settings(DESTINATIONS, **arguments)
        if not settings.exporters:
            raise SettingsError(f"pass to= or set SPANFERRY_TO, with one of {', '.join(DESTINATIONS)}")
        for other in earlier:
            other.make_way(settings)
        ferry = ExporterRuntime(settings, flush_sdk)
        ferry.start()
    except SettingsError as error:
        if _wrong_in_any_environment(arguments):
            raise
        log.error("spanferry is off, and sends nothing: %s", error)
        ferry = ExporterRuntime(Settings())
        ferry.turn_off()
    return ferry


def _wrong_in_any_environment(arguments: dict[str, Any]) -> bool:
    try:
        load_settings(DESTINATIONS, **arguments, environ={})
    except SettingsError as error:
        return not isinstance(error, MissingReferenceError)
    return False
