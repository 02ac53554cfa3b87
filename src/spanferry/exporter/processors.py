"""What `attach` adds to the providers. These run on the application's threads, so they only take note."""

from typing import Any
from weakref import WeakSet

from opentelemetry.context import Context
from opentelemetry.sdk.trace import ReadableSpan, Span, SpanProcessor

from spanferry.exporter.ferry import Ferry
from spanferry.exporter.sdk import is_genai_record

_attached: "WeakSet[FerrySpanProcessor]" = WeakSet()


class FerrySpanProcessor(SpanProcessor):
    def __init__(self, provider: object, ferry: Ferry) -> None:
        self.provider = provider
        self.ferry = ferry
        _attached.add(self)

    def on_start(self, span: Span, parent_context: Context | None = None) -> None:
        self.ferry.open_spans.add(span)

    def on_end(self, span: ReadableSpan) -> None:
        context = span.context
        self.ferry.open_spans.discard(context.span_id)
        if context.trace_flags.sampled:
            self.ferry.offer(span)

    def force_flush(self, timeout_millis: int = 30_000) -> bool:
        return self.ferry.flush(timeout_millis / 1000)

    def shutdown(self) -> None:
        self.ferry.shutdown()


def processors_of(provider: object) -> list[FerrySpanProcessor]:
    return [processor for processor in _attached if processor.provider is provider]


class FerryLogProcessor:
    """The SDK's logs are not stable yet, so this has their processor's methods and not its base class."""

    def __init__(self, ferry: Ferry) -> None:
        self._ferry = ferry

    def on_emit(self, log_record: Any) -> None:
        if is_genai_record(log_record):
            self._ferry.offer(log_record)

    emit = on_emit  # its name before SDK 1.35

    def enabled(self, *_arguments: object, **_options: object) -> bool:
        return True

    def force_flush(self, timeout_millis: int = 30_000) -> bool:
        """A record leaves with its span, so delivery is the tracer provider's to force."""
        return self._ferry.hand_over(timeout_millis / 1000)

    def shutdown(self) -> None:
        """The tracer provider's shutdown ends the work."""
