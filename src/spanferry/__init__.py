"""spanferry finds the model calls, tool runs and sessions in OpenTelemetry traces, and delivers them.

The destinations are Cylestio and Bolt Foundry. The names in `__all__` are the whole public Python interface,
and every module in this package is private.
"""

from typing import TYPE_CHECKING

from spanferry.errors import SettingsError, SpanferryError

if TYPE_CHECKING:
    from spanferry.sdk.attach import attach
    from spanferry.sdk.exporter import SpanferryExporter

__all__ = ["SettingsError", "SpanferryError", "SpanferryExporter", "attach"]


def __getattr__(name: str) -> object:
    """Import the SDK integration on first use, because the commands share this package and do not need it."""
    if name == "attach":
        from spanferry.sdk.attach import attach

        return attach
    if name == "SpanferryExporter":
        from spanferry.sdk.exporter import SpanferryExporter

        return SpanferryExporter
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
