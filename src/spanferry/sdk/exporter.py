"""This module defines `SpanferryExporter`, which runs spanferry as an ordinary span exporter."""

import gc
import os
import time
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from opentelemetry.sdk.trace import ReadableSpan
from opentelemetry.sdk.trace.export import BatchSpanProcessor, SpanExporter, SpanExportResult

from spanferry.sdk.runtime import start_runtime, to_seconds
from spanferry.settings.processors import Content

ToArgument = str | Sequence[str] | None
StateDirArgument = str | os.PathLike[str] | None
ConfigArgument = str | os.PathLike[str] | Mapping[str, Any] | None

_LAST_EXPORT_SECONDS = 1.0


class SpanferryExporter(SpanExporter):
    """This is a span exporter that finds the model calls, tool runs and sessions in spans, and delivers them.

    Delivery happens on background threads. An argument overrides its `SPANFERRY_*` environment variable,
    which overrides the settings file.

    Args:
        to: A destination, or a list of them: `cylestio`, `cylestio-local` or `boltfoundry`, each optionally
            followed by `=BASE_URL`.
        content: How much of the messages is sent: `masked` (the default), `full` or `none`.
        state_dir: A folder that holds undelivered data, so that it survives a crash. Without one, the data
            is held in memory.
        config: The path of a settings file, or the same settings as a mapping.

    Raises:
        SettingsError: An argument, or a setting in `config`, is wrong. Nothing else raises: a missing API
            key or a wrong environment variable is logged, and disables the exporter.
    """

    def __init__(
        self,
        to: ToArgument = None,
        *,
        content: Content | None = None,
        state_dir: StateDirArgument = None,
        config: ConfigArgument = None,
    ) -> None:
        flush_sdk = partial(_flush_batch_processors, self)
        self._runtime = start_runtime(
            (), flush_sdk, to=to, content=content, state_dir=state_dir, config=config
        )

    # New SDK releases add arguments to the methods that they call, so each of these accepts extra ones.

    def export(self, spans: Sequence[ReadableSpan], *_more: object, **_options: object) -> SpanExportResult:
        """Accept the spans. Success means that they are in memory or, with a state folder, on disk."""
        return SpanExportResult.SUCCESS if self._runtime.export(spans) else SpanExportResult.FAILURE

    def force_flush(self, timeout_millis: float | None = 30_000, *_more: object, **_options: object) -> bool:
        """Send everything that is buffered, and return whether the destinations accepted it in time."""
        return self._runtime.flush(to_seconds(timeout_millis))

    def shutdown(self, timeout_millis: float | None = None, *_more: object, **_options: object) -> None:
        """Deliver as much as possible within this timeout and `service.shutdown_timeout`, then stop."""
        self._runtime.shutdown(to_seconds(timeout_millis))


def _flush_batch_processors(exporter: object) -> None:
    """Flush the SDK's batch processors that export to this exporter.

    An exporter is not told its processor or its provider. But every object refers to its class, so the
    garbage collector can find the processors.
    """
    for found in gc.get_referrers(BatchSpanProcessor, *BatchSpanProcessor.__subclasses__()):
        is_processor = issubclass(type(found), BatchSpanProcessor)
        if is_processor and getattr(found, "span_exporter", None) is exporter and not _flush(found):
            time.sleep(_LAST_EXPORT_SECONDS)  # it is shutting down, and its own thread exports the rest


def _flush(processor: BatchSpanProcessor) -> bool:
    """Flush the processor, or return False if it is shutting down.

    Older SDKs show that in `done`. Their `force_flush` would log a warning and return True.
    """
    try:
        return not getattr(processor, "done", False) and processor.force_flush() is not False
    except AttributeError:  # another thread is still making it, so it holds no spans
        return True
