"""What `attach` adds to the providers. These run on the application's threads, so they only take note.

The SDK's releases add arguments to the methods that it calls, so each of these takes any more.
"""

import gc
import math
import time
from typing import Any
from weakref import WeakSet

from opentelemetry.context import Context
from opentelemetry.sdk.trace import ReadableSpan, Span, SpanProcessor
from opentelemetry.sdk.trace.export import BatchSpanProcessor

from spanferry.sdk.runtime import ExporterRuntime
from spanferry.sources.sdk import is_genai_record

_LAST_EXPORT_SECONDS = 1.0

_attached: "WeakSet[RuntimeSpanProcessor]" = WeakSet()


class RuntimeSpanProcessor(SpanProcessor):
    def __init__(self, provider: object, ferry: ExporterRuntime) -> None:
        self.provider = provider
        self.ferry = ferry
        _attached.add(self)

    def on_start(
        self, span: Span, parent_context: Context | None = None, *_more: object, **_options: object
    ) -> None:
        self.ferry.open_spans.add(span)

    def on_end(self, span: ReadableSpan, *_more: object, **_options: object) -> None:
        context = span.context
        self.ferry.open_spans.discard(context.span_id)
        if context.trace_flags.sampled:
            self.ferry.offer(span)

    def force_flush(self, timeout_millis: float | None = 30_000, *_more: object, **_options: object) -> bool:
        return self.ferry.flush(seconds(timeout_millis))

    def shutdown(self, timeout_millis: float | None = None, *_more: object, **_options: object) -> None:
        self.ferry.shutdown(seconds(timeout_millis))


class RuntimeLogProcessor:
    """A log record processor. It has no base class, since that moves between the SDK's releases."""

    def __init__(self, ferry: ExporterRuntime) -> None:
        self._ferry = ferry

    def on_emit(self, log_record: Any, *_more: object, **_options: object) -> None:
        if is_genai_record(log_record):
            self._ferry.offer(log_record)

    emit = on_emit  # its name before SDK 1.35

    def enabled(self, *_more: object, **_options: object) -> bool:
        return True

    def force_flush(self, timeout_millis: float | None = 30_000, *_more: object, **_options: object) -> bool:
        """A record leaves with its span, so delivery is the tracer provider's to force."""
        return self._ferry.hand_over(seconds(timeout_millis))

    def shutdown(self, *_more: object, **_options: object) -> None:
        """The tracer provider's shutdown ends the work."""


def processors_of(provider: object) -> list[RuntimeSpanProcessor]:
    return [processor for processor in _attached if processor.provider is provider]


def flush_batch_processors(exporter: object) -> None:
    """Flush the SDK's batch processors that export to this exporter.

    An exporter is not told its processor or its provider. But every object refers to its class.
    """
    for found in gc.get_referrers(BatchSpanProcessor, *BatchSpanProcessor.__subclasses__()):
        is_processor = issubclass(type(found), BatchSpanProcessor)
        if is_processor and getattr(found, "span_exporter", None) is exporter and not _flush(found):
            time.sleep(_LAST_EXPORT_SECONDS)  # it is shutting down, and its own thread exports the rest


def _flush(processor: BatchSpanProcessor) -> bool:
    """False if it is shutting down. Older SDKs tell that by `done`, and would log a warning and say true."""
    try:
        return not getattr(processor, "done", False) and processor.force_flush() is not False
    except AttributeError:  # another thread is still making it, so it holds no spans
        return True


def seconds(timeout_millis: float | None) -> float:
    return math.inf if timeout_millis is None else timeout_millis / 1000
