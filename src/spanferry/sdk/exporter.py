"""The two ways to run inside an application."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from opentelemetry.sdk.trace import ReadableSpan
from opentelemetry.sdk.trace.export import SpanExporter, SpanExportResult
from opentelemetry.trace import TracerProvider

from spanferry.errors import SettingsError
from spanferry.sdk.processors import (
    RuntimeLogProcessor,
    RuntimeSpanProcessor,
    flush_batch_processors,
    processors_of,
    seconds,
)
from spanferry.sdk.start import start_ferry

if TYPE_CHECKING:
    from opentelemetry._logs import LoggerProvider

Destinations = str | Sequence[str] | None
Content = Literal["masked", "full", "none"] | None
Folder = str | os.PathLike[str] | None
Config = str | os.PathLike[str] | Mapping[str, Any] | None


class SpanferryExporter(SpanExporter):
    """Finds the model calls, tool runs and sessions in spans, and delivers them from threads of its own.

    Args:
        to: `cylestio`, `cylestio-local` or `boltfoundry`, each with an optional `=BASE_URL`; or several.
        content: What of the messages may leave. The default is `masked`.
        state_dir: A folder in which data waits, and survives a crash. Without one, it waits in memory.
        config: The path of a settings file, or the same settings as a mapping.

    An argument beats its `SPANFERRY_*` variable, which beats the file.

    Raises:
        SettingsError: An argument, or the settings that `config` gives, is wrong. Nothing else raises:
            a missing key or a wrong variable is logged, and turns the exporter off.
    """

    def __init__(
        self,
        to: Destinations = None,
        *,
        content: Content = None,
        state_dir: Folder = None,
        config: Config = None,
    ) -> None:
        flush_sdk = partial(flush_batch_processors, self)
        self._ferry = start_ferry((), flush_sdk, to=to, content=content, state_dir=state_dir, config=config)

    # The SDK's releases add arguments to the methods that it calls, so each of these takes any more.

    def export(self, spans: Sequence[ReadableSpan], *_more: object, **_options: object) -> SpanExportResult:
        """Success means that the spans are in memory or, with a state folder, on disk."""
        return SpanExportResult.SUCCESS if self._ferry.export(spans) else SpanExportResult.FAILURE

    def force_flush(self, timeout_millis: float | None = 30_000, *_more: object, **_options: object) -> bool:
        """Release all that waits, and say whether the destinations have accepted it in time."""
        return self._ferry.flush(seconds(timeout_millis))

    def shutdown(self, timeout_millis: float | None = None, *_more: object, **_options: object) -> None:
        """Deliver what can be delivered within this time and `service.shutdown_timeout`."""
        self._ferry.shutdown(seconds(timeout_millis))


def attach(
    provider: TracerProvider,
    to: Destinations = None,
    *,
    logger_provider: "LoggerProvider | None" = None,
    content: Content = None,
    state_dir: Folder = None,
    config: Config = None,
) -> None:
    """Add spanferry to a provider, with the arguments of `SpanferryExporter`.

    Unlike the exporter, this also sees spans that have not ended, reads the GenAI log records of
    `logger_provider`, and makes `provider.force_flush()` deliver all that waits. A second call
    with the same provider and destinations replaces the first.
    """
    add_span_processor = _adder(provider, "provider", "add_span_processor")
    add_log_processor = logger_provider and _adder(
        logger_provider, "logger_provider", "add_log_record_processor"
    )
    attached = processors_of(provider)
    earlier = [processor.ferry for processor in attached]
    ferry = start_ferry(earlier, to=to, content=content, state_dir=state_dir, config=config)
    if idle := next((processor for processor in attached if processor.ferry.has_stopped), None):
        idle.ferry = ferry  # a provider cannot drop a processor, and a stopped one could fail its flushes
    else:
        add_span_processor(RuntimeSpanProcessor(provider, ferry))
    if add_log_processor:
        add_log_processor(RuntimeLogProcessor(ferry))


def _adder(provider: object, argument: str, method: str) -> Any:
    if not hasattr(provider, method):
        raise SettingsError(
            f"attach: {argument} is a {type(provider).__name__}, which has no {method}. "
            "Pass the provider that you made from opentelemetry.sdk."
        )
    return getattr(provider, method)
