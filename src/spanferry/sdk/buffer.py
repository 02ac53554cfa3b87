"""The thread between the application and the pipeline. The application's threads only append to a buffer."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from opentelemetry.sdk.trace import ReadableSpan

from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.errors import SpanferryError, UnavailableError
from spanferry.model.telemetry import Batch
from spanferry.runners.group_commit import complete
from spanferry.runners.local.pipeline import LocalPipeline
from spanferry.sdk.open_spans import OpenSpans
from spanferry.sources.sdk import SdkReader
from spanferry.threads import new_thread, take_all, threads_are_greenlets

MAX_BUFFERED = 16_384
_BATCH = 512
_INTERVAL = 0.5
_REPORT_INTERVAL = 60.0
_CLOSING_GRACE = 0.5
_PATCHED_LATE = "gevent patched threads after spanferry started, so nothing may be sent. Patch first."


class SpanBuffer:
    def __init__(
        self, make_pipeline: Callable[[], LocalPipeline], open_spans: OpenSpans, diagnostics: Diagnostics
    ) -> None:
        self.pipeline: LocalPipeline | None = None
        self.dropped = 0
        self._make_pipeline = make_pipeline
        self._open_spans = open_spans
        self._diagnostics = diagnostics
        self._reader = SdkReader()
        self._buffer: deque[Any] = deque()  # the SDK's spans and log records
        # Safe in a signal handler or a finaliser, where a lock could be held by the interrupted code.
        self._requests: queue.SimpleQueue[Future[None] | None] = queue.SimpleQueue()
        self._refused: Batch | None = None
        self._reported_drops = 0
        self._next_report = 0.0
        self._stop_by: float | None = None
        self._ended = threading.Event()
        self._delivered_all = False

    def start(self) -> None:
        self._requests = queue.SimpleQueue()  # gevent may have replaced the class since a fork made us
        new_thread("feeder", partial(self._run, threads_are_greenlets())).start()

    def offer(self, item: Any) -> bool:
        waiting = len(self._buffer)
        if waiting >= MAX_BUFFERED:
            self.dropped += 1
            return False
        self._buffer.append(item)
        if waiting == _BATCH:
            self._requests.put(None)
        return True

    def is_behind(self) -> bool:
        return len(self._buffer) >= 4 * _BATCH

    def hand_over(self) -> Future[None]:
        """The future ends when the pipeline has accepted all that was offered."""
        done: Future[None] = Future()
        self._requests.put(done)
        return done

    def stop(self, deadline: float) -> bool:
        """Feed what is left and stop the pipeline. Say whether all was delivered in time.

        The caller only waits, so a signal handler may call this while it interrupts another call.
        """
        self._stop_by = deadline = min(deadline, self._stop_by or deadline)
        self._requests.put(None)
        self._ended.wait(deadline - time.monotonic() + _CLOSING_GRACE)
        return self._delivered_all

    @property
    def unread(self) -> int:
        """How many spans and log records have not reached the pipeline."""
        refused = self._refused or Batch()
        return len(self._buffer) + len(refused.spans) + len(refused.logs)

    def _run(self, as_greenlet: bool) -> None:
        stop_by = None
        while stop_by is None:
            if not as_greenlet and threads_are_greenlets():
                self._diagnostics.hint(_PATCHED_LATE)
            waiters = list(filter(None, take_all(self._requests, _INTERVAL)))
            stop_by = self._stop_by
            failure = self._try_feeding(urgent=bool(waiters or stop_by))
            complete(waiters, UnavailableError(failure) if failure else None)
            self._report_drops()
        try:
            self._delivered_all = (not self.pipeline or self.pipeline.stop(stop_by)) and not self.unread
        finally:
            self._ended.set()

    def _try_feeding(self, urgent: bool) -> str | None:
        """Return what stood in the way, if anything did. All that was offered is then tried again later."""
        failure = None
        try:
            self._feed(urgent)
        except SpanferryError as error:
            failure = str(error)
        except Exception as error:
            self._diagnostics.report_fault("take spans from the application", error)
            failure = "spanferry failed"
        self._diagnostics.set_problem("exporter", failure)
        return failure

    def _feed(self, urgent: bool) -> None:
        if self.pipeline is None:
            self.pipeline = self._make_pipeline()
        if self._refused:
            self._submit(self.pipeline, self._refused)
        waiting = len(self._buffer)
        for start in range(0, waiting or 1, _BATCH):  # even with no span, an open one may have changed
            items = [self._buffer.popleft() for _ in range(min(waiting - start, _BATCH))]
            batch = self._read(items, last_of_flush=urgent and start + _BATCH >= waiting)
            if batch.spans or batch.logs:
                self._submit(self.pipeline, batch)

    def _submit(self, pipeline: LocalPipeline, batch: Batch) -> None:
        self._refused = batch
        pipeline.submit(batch).result()
        self._refused = None

    def _read(self, items: list[Any], last_of_flush: bool) -> Batch:
        reader = self._reader
        ended = [item for item in items if isinstance(item, ReadableSpan)]
        records = (
            [item for item in items if not isinstance(item, ReadableSpan)] if len(ended) < len(items) else []
        )
        still_open = self._open_spans.above(ended, again=last_of_flush)
        spans = self._each(reader.open_span, still_open) + self._each(reader.span, ended)
        return Batch(spans, self._each(reader.log_record, records))

    def _each(self, read: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        results = []
        for item in items:
            try:
                results.append(read(item))
            except Exception as error:  # another library's span may have any shape
                self._diagnostics.hint(
                    f"Skipped a {type(item).__name__} that cannot be read ({type(error).__name__})"
                )
        return results

    def _report_drops(self) -> None:
        dropped, now = self.dropped, time.monotonic()
        if dropped > self._reported_drops and (self._stop_by or now >= self._next_report):
            self._reported_drops, self._next_report = dropped, now + _REPORT_INTERVAL
            log.warning("Dropped %d spans so far: they came faster than they could be stored", dropped)
