"""Buffers the application's spans, so that its threads do nothing but append to a deque."""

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
from spanferry.runners.group_commit import complete_futures
from spanferry.runners.local.pipeline import LocalPipeline
from spanferry.sdk.open_spans import OpenSpans
from spanferry.sources.sdk import SdkReader
from spanferry.threads import new_thread, take_all, threads_are_greenlets

MAX_BUFFERED = 16_384
_BATCH_SIZE = 512
_DRAIN_INTERVAL = 0.5
_REPORT_INTERVAL = 60.0
_CLOSING_GRACE = 0.5
_PATCHED_LATE = "gevent patched threads after spanferry started, so nothing may be sent. Patch first."


class SpanBuffer:
    """A bounded buffer of the SDK's spans and log records, with a thread that drains it.

    The thread converts them to the model in batches, and submits each batch to the pipeline.
    """

    def __init__(
        self, make_pipeline: Callable[[], LocalPipeline], open_spans: OpenSpans, diagnostics: Diagnostics
    ) -> None:
        self.pipeline: LocalPipeline | None = None
        self.dropped = 0
        self._make_pipeline = make_pipeline
        self._open_spans = open_spans
        self._diagnostics = diagnostics
        self._reader = SdkReader()
        self._items: deque[Any] = deque()  # the SDK's spans and log records
        # None only wakes the thread. A SimpleQueue is safe in a signal handler or a finaliser, where a lock
        # could be held by the interrupted code.
        self._requests: queue.SimpleQueue[Future[None] | None] = queue.SimpleQueue()
        self._rejected: Batch | None = None  # a batch that the pipeline has not accepted, to submit again
        self._reported_drops = 0
        self._next_report = 0.0
        self._stop_deadline: float | None = None
        self._ended = threading.Event()
        self._delivered_all = False

    def start(self) -> None:
        self._requests = queue.SimpleQueue()  # gevent may have replaced the class since a fork made us
        new_thread("buffer", partial(self._run, threads_are_greenlets())).start()

    def offer(self, item: Any) -> bool:
        count = len(self._items)
        if count >= MAX_BUFFERED:
            self.dropped += 1
            return False
        self._items.append(item)
        if count == _BATCH_SIZE:
            self._requests.put(None)
        return True

    def is_behind(self) -> bool:
        return len(self._items) >= 4 * _BATCH_SIZE

    def drain(self) -> Future[None]:
        """Return a future that completes when the pipeline has accepted everything offered so far."""
        done: Future[None] = Future()
        self._requests.put(done)
        return done

    def stop(self, deadline: float) -> bool:
        """Submit what is left and stop the pipeline. Return whether everything was delivered in time.

        The caller only waits, so a signal handler may call this while it interrupts another call.
        """
        self._stop_deadline = deadline = min(deadline, self._stop_deadline or deadline)
        self._requests.put(None)
        self._ended.wait(deadline - time.monotonic() + _CLOSING_GRACE)
        return self._delivered_all

    @property
    def unsubmitted(self) -> int:
        """Return how many spans and log records the pipeline has not accepted."""
        rejected = self._rejected or Batch()
        return len(self._items) + len(rejected.spans) + len(rejected.logs)

    def _run(self, as_greenlet: bool) -> None:
        stop_deadline = None
        while stop_deadline is None:
            if not as_greenlet and threads_are_greenlets():
                self._diagnostics.hint(_PATCHED_LATE)
            waiters = list(filter(None, take_all(self._requests, _DRAIN_INTERVAL)))
            stop_deadline = self._stop_deadline
            failure = self._try_submit_all(flushing=bool(waiters or stop_deadline))
            complete_futures(waiters, UnavailableError(failure) if failure else None)
            self._report_drops()
        try:
            delivered = not self.pipeline or self.pipeline.stop(stop_deadline)
            self._delivered_all = delivered and not self.unsubmitted
        finally:
            self._ended.set()

    def _try_submit_all(self, flushing: bool) -> str | None:
        """Return the reason for a failure, or None. After a failure, everything is tried again later."""
        failure = None
        try:
            self._submit_all(flushing)
        except SpanferryError as error:
            failure = str(error)
        except Exception as error:
            self._diagnostics.report_fault("take spans from the application", error)
            failure = "spanferry failed"
        self._diagnostics.set_problem("exporter", failure)
        return failure

    def _submit_all(self, flushing: bool) -> None:
        if self.pipeline is None:
            self.pipeline = self._make_pipeline()
        if self._rejected:
            self._submit(self.pipeline, self._rejected)
        count = len(self._items)
        for start in range(0, count or 1, _BATCH_SIZE):  # even with no span, an open one may have changed
            items = [self._items.popleft() for _ in range(min(count - start, _BATCH_SIZE))]
            batch = self._read(items, ends_flush=flushing and start + _BATCH_SIZE >= count)
            if batch.spans or batch.logs:
                self._submit(self.pipeline, batch)

    def _submit(self, pipeline: LocalPipeline, batch: Batch) -> None:
        self._rejected = batch
        pipeline.submit(batch).result()
        self._rejected = None

    def _read(self, items: list[Any], ends_flush: bool) -> Batch:
        reader = self._reader
        ended = [item for item in items if isinstance(item, ReadableSpan)]
        records = (
            [item for item in items if not isinstance(item, ReadableSpan)] if len(ended) < len(items) else []
        )
        still_open = self._open_spans.ancestors_to_report(ended, repeat_all=ends_flush)
        spans = self._read_each(reader.open_span, still_open) + self._read_each(reader.span, ended)
        return Batch(spans, self._read_each(reader.log_record, records))

    def _read_each(self, read: Callable[[Any], Any], items: list[Any]) -> list[Any]:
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
        if dropped > self._reported_drops and (self._stop_deadline or now >= self._next_report):
            self._reported_drops, self._next_report = dropped, now + _REPORT_INTERVAL
            log.warning("Dropped %d spans so far: they came faster than they could be stored", dropped)
