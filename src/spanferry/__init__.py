"""Carries the model calls, tool runs and sessions in OpenTelemetry traces to Cylestio and Bolt Foundry.

These names are the whole of the public Python interface. Every module below this package is private.
"""

from typing import TYPE_CHECKING

from spanferry.errors import SettingsError, SpanferryError

if TYPE_CHECKING:
    from spanferry.sdk.exporter import SpanferryExporter, attach

__all__ = ["SettingsError", "SpanferryError", "SpanferryExporter", "attach"]


def __getattr__(name: str) -> object:
    """The commands share this package, and need not load the SDK."""
    if name in __all__:
        from spanferry.sdk import exporter as public

        return getattr(public, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
