"""This module defines `attach`, and the processors that it adds to the application's providers.

The processors run on the application's threads, so they only buffer what they are given. New SDK releases
add arguments to the methods that they call, so each method accepts extra ones.
"""

from typing import TYPE_CHECKING, Any
from weakref import WeakSet

from opentelemetry.context import Context
from opentelemetry.sdk.trace import ReadableSpan, Span, SpanProcessor
from opentelemetry.trace import TracerProvider

from spanferry.errors import SettingsError
from spanferry.sdk.exporter import ConfigArgument, StateDirArgument, ToArgument
from spanferry.sdk.runtime import ExporterRuntime, start_runtime, to_seconds
from spanferry.settings.processors import Content
from spanferry.sources.sdk import is_genai_record

if TYPE_CHECKING:
    from opentelemetry._logs import LoggerProvider

_attached: "WeakSet[RuntimeSpanProcessor]" = WeakSet()


def attach(
    provider: TracerProvider,
    to: ToArgument = None,
    *,
    logger_provider: "LoggerProvider | None" = None,
    content: Content | None = None,
    state_dir: StateDirArgument = None,
    config: ConfigArgument = None,
) -> None:
    """Add spanferry to a tracer provider.

    It takes the arguments of `SpanferryExporter`, and raises in the same cases. Unlike the exporter, it also
    sees spans that have not ended, reads the GenAI log records of `logger_provider`, and makes
    `provider.force_flush()` deliver everything that is buffered. Calling it again with the same provider and
    destinations replaces the first call.
    """
    add_span_processor = _require_method(provider, "provider", "add_span_processor")
    add_log_processor = logger_provider and _require_method(
        logger_provider, "logger_provider", "add_log_record_processor"
    )
    attached = [processor for processor in _attached if processor.provider is provider]
    existing = [processor.runtime for processor in attached]
    runtime = start_runtime(existing, to=to, content=content, state_dir=state_dir, config=config)
    if reusable := next((processor for processor in attached if processor.runtime.has_stopped), None):
        # A provider cannot remove a processor, and a stopped one could make its flushes fail.
        reusable.runtime = runtime
    else:
        add_span_processor(RuntimeSpanProcessor(provider, runtime))
    if add_log_processor:
        add_log_processor(RuntimeLogProcessor(runtime))


def _require_method(provider: object, argument: str, method: str) -> Any:
    if not hasattr(provider, method):
        raise SettingsError(
            f"attach: {argument} is a {type(provider).__name__}, which has no {method}. "
            "Pass the provider that you made from opentelemetry.sdk."
        )
    return getattr(provider, method)


class RuntimeSpanProcessor(SpanProcessor):
    """This is the span processor that tracks open spans, and gives ended ones to an `ExporterRuntime`."""

    def __init__(self, provider: object, runtime: ExporterRuntime) -> None:
        self.provider = provider
        self.runtime = runtime
        _attached.add(self)

    def on_start(
        self, span: Span, parent_context: Context | None = None, *_more: object, **_options: object
    ) -> None:
        self.runtime.open_spans.add(span)

    def on_end(self, span: ReadableSpan, *_more: object, **_options: object) -> None:
        context = span.context
        self.runtime.open_spans.discard(context.span_id)
        if context.trace_flags.sampled:
            self.runtime.offer(span)

    def force_flush(self, timeout_millis: float | None = 30_000, *_more: object, **_options: object) -> bool:
        return self.runtime.flush(to_seconds(timeout_millis))

    def shutdown(self, timeout_millis: float | None = None, *_more: object, **_options: object) -> None:
        self.runtime.shutdown(to_seconds(timeout_millis))


class RuntimeLogProcessor:
    """This is the log record processor that gives GenAI records to an `ExporterRuntime`.

    It has no base class, because that class moves between SDK releases.
    """

    def __init__(self, runtime: ExporterRuntime) -> None:
        self._runtime = runtime

    def on_emit(self, log_record: Any, *_more: object, **_options: object) -> None:
        if is_genai_record(log_record):
            self._runtime.offer(log_record)

    emit = on_emit  # its name before SDK 1.35

    def enabled(self, *_more: object, **_options: object) -> bool:
        return True

    def force_flush(self, timeout_millis: float | None = 30_000, *_more: object, **_options: object) -> bool:
        """Only drain the buffer. A record is sent with its span, when the tracer provider is flushed."""
        return self._runtime.drain(to_seconds(timeout_millis))

    def shutdown(self, *_more: object, **_options: object) -> None:
        """Do nothing, because the tracer provider's shutdown stops the runtime."""
