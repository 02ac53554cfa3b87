"""Manages spanferry's lifecycle inside an application: start, forks, flushes and shutdown.

Only the start can raise.
"""

import math
import os
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics import metrics
from spanferry.diagnostics.logs import mute_repeats
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.errors import SettingsError, StateError
from spanferry.runners.local.pipeline import LocalPipeline, wait_for_success
from spanferry.sdk.buffer import SpanBuffer
from spanferry.sdk.open_spans import OpenSpans
from spanferry.settings.load import load_settings
from spanferry.settings.schema import Settings
from spanferry.settings.sections import MissingReferenceError
from spanferry.threads import run_together

_EXPORT_TIMEOUT = 10.0
_MAX_TIMEOUT = 86_400.0

_started_runtimes: "weakref.WeakSet[ExporterRuntime]" = weakref.WeakSet()


class ExporterRuntime:
    """A running spanferry inside an application: a span buffer and the pipeline behind it.

    It is a `sigterm.Subscriber`. After a fork, the child gets a buffer and a pipeline of its own.
    """

    _running: bool
    _left_undelivered: bool
    _drops_at_last_flush: int
    _signal_flush_seconds: float

    def __init__(self, settings: Settings, flush_sdk: Callable[[], None] | None = None) -> None:
        """`flush_sdk` makes the SDK export the spans that it still holds, as in a batch processor."""
        self._settings = settings
        self._flush_sdk = flush_sdk
        self._state_dir = Path(settings.service.state_dir).absolute() if settings.service.state_dir else None
        self._inherited_buffers: list[SpanBuffer] = []
        self.open_spans = OpenSpans()
        self._reset()

    def start(self) -> None:
        """Start the pipeline and the buffer's thread. Raise `SettingsError` if an API key is missing."""
        self._buffer.pipeline = self._start_pipeline()
        self._start_buffer()
        _started_runtimes.add(self)
        self._register_for_workers()

    def disable(self) -> None:
        self._left_undelivered = True
        self._stopped.set()

    @property
    def has_stopped(self) -> bool:
        return self._stopped.is_set()

    @property
    def shutdown_timeout(self) -> float:
        return min(self._settings.service.shutdown_timeout, _MAX_TIMEOUT)

    def stop_if_replaced(self, replacement: Settings) -> None:
        """Shut down if the replacement has all the same destinations, which would get each call twice."""
        if self._settings.exporters.items() <= replacement.exporters.items():
            self.shutdown()

    def offer(self, item: Any) -> bool:
        """Buffer a span or a log record without blocking. If the buffer is full, drop it and return False."""
        if not self._running and not self._start_buffer():
            return False
        return self._buffer.offer(item)

    def export(self, spans: Iterable[Any]) -> bool:
        """Buffer the spans, waiting for room and for the disk, as the caller of an exporter expects."""
        accepted = keep_waiting = True
        for span in spans:
            if keep_waiting and self._buffer.is_behind():
                keep_waiting = self.drain(_EXPORT_TIMEOUT)
            accepted &= self.offer(span)
        return (self._state_dir is None or (keep_waiting and self.drain(_EXPORT_TIMEOUT))) and accepted

    def drain(self, timeout: float) -> bool:
        """Wait for the pipeline to accept everything in the buffer, and return whether it did in time."""
        return not self._running or wait_for_success(self._buffer.drain(), _deadline(timeout))

    def flush(self, timeout: float) -> bool:
        """Deliver everything, and return whether that succeeded. A drop fails the next flush only."""
        buffer, deadline = self._buffer, _deadline(timeout)
        if not self._running:
            return not self._left_undelivered
        accepted = wait_for_success(buffer.drain(), deadline)
        delivered = buffer.pipeline is not None and buffer.pipeline.flush(deadline)
        previous_drops, self._drops_at_last_flush = self._drops_at_last_flush, buffer.dropped
        return accepted and delivered and previous_drops == self._drops_at_last_flush

    def before_handler(self) -> None:
        """Flush within half of the shutdown timeout, and leave only the remaining time for the shutdown."""
        started, limit = time.monotonic(), self.shutdown_timeout / 2
        self._collect_from_sdk(limit / 2)
        self.flush(started + limit - time.monotonic())
        self._signal_flush_seconds = min(time.monotonic() - started, limit)

    def before_exit(self) -> None:
        """Shut down in a process that ends without shutting its providers down."""
        deadline = _deadline(self.shutdown_timeout - self._signal_flush_seconds)
        self._collect_from_sdk(self.shutdown_timeout / 4)
        self.shutdown(deadline - time.monotonic())

    def shutdown(self, timeout: float = _MAX_TIMEOUT) -> None:
        """Deliver as much as possible, then stop. Overlapping calls wait for the same shutdown."""
        self._stopped.set()
        if not self._start_once.locked() or self._left_undelivered:
            return
        self._running = False
        timeout = min(timeout, self.shutdown_timeout - self._signal_flush_seconds)
        delivered = self._buffer.stop(_deadline(timeout))
        if not self._report_once.acquire(blocking=False):
            return
        if not delivered:
            self._left_undelivered = True
            self._report_undelivered(self._buffer.unsubmitted)
        for (metric, labels), count in self._diagnostics.counts().items():
            if metric == metrics.EVENTS_DROPPED and count:
                log.warning("Dropped %d events in all, since the queue for %s was full", count, *labels)

    def _reset(self) -> None:
        self._diagnostics = Diagnostics()
        self._buffer = SpanBuffer(self._start_pipeline, self.open_spans, self._diagnostics)
        # These two locks are flags that can be tested and set atomically. Neither is ever released.
        self._start_once = threading.Lock()
        self._report_once = threading.Lock()
        self._stopped = threading.Event()
        self._running = self._left_undelivered = False
        self._drops_at_last_flush = 0
        self._signal_flush_seconds = 0.0

    def _after_fork(self) -> None:
        """Start afresh in a child. The parent's objects may hold locks, and the parent sends its events."""
        if not self._stopped.is_set():
            # Freeing the parent's buffer would close the parent's files and sockets.
            self._inherited_buffers.append(self._buffer)
            self._reset()
            self._register_for_workers()

    def _start_buffer(self) -> bool:
        """Start the buffer's thread once, and return whether spans can be accepted.

        A forked child gets here only with its first span, since most children just run another program.
        """
        if self._stopped.is_set():
            return False
        if self._start_once.acquire(blocking=False):
            try:
                self._buffer.start()
            except RuntimeError as error:  # the interpreter is exiting, or may have no more threads
                log.error("spanferry cannot run in this process: %s", error)
                self.disable()
                return False
            self._running = True
            self._prepare_for_exit()
        return True

    def _collect_from_sdk(self, timeout: float) -> None:
        if self._flush_sdk and not self.has_stopped:
            run_together("sdk-flush", [self._flush_sdk], timeout)

    def _prepare_for_exit(self) -> None:
        """Arrange to shut down when SIGTERM, Celery or `multiprocessing` ends the process.

        They all skip `atexit`, which is where providers normally shut down.
        """
        if self._settings.service.flush_on_sigterm:
            from spanferry.sdk import sigterm

            sigterm.subscribe(self)
        if celery := sys.modules.get("celery.signals"):
            celery.worker_process_shutdown.connect(lambda **_: self.before_exit(), weak=False)
        if (multiprocessing := sys.modules.get("multiprocessing")) and multiprocessing.parent_process():
            from multiprocessing.util import Finalize

            Finalize(None, self.before_exit, exitpriority=-100)

    def _register_for_workers(self) -> None:
        """Have `multiprocessing` call `_start_in_worker` after it has cleared a new worker's finalisers."""
        if util := sys.modules.get("multiprocessing.util"):
            util.register_after_fork(self, ExporterRuntime._start_in_worker)

    def _start_in_worker(self) -> None:
        if self._running or self._flush_sdk:  # a batch processor may hold the first span until the end
            self._prepare_for_exit()

    def _start_pipeline(self) -> LocalPipeline:
        state_dir = self._state_dir
        pipeline = self._open_state_folder(state_dir) if state_dir else self._open(None, self._diagnostics)
        pipeline.start()
        return pipeline

    def _open_state_folder(self, state_dir: Path) -> LocalPipeline:
        from spanferry.sdk.worker_folders import open_free_folder, start_sweeper

        try:
            pipeline, folder = open_free_folder(
                state_dir, lambda folder: self._open(folder, self._diagnostics)
            )
        except StateError as error:
            log.error("%s Until then, data waits in memory.", error)
            self._state_dir = None
            return self._open(None, self._diagnostics)
        if folder == state_dir:
            start_sweeper(state_dir, lambda folder: self._open(folder, Diagnostics()), self._stopped)
        return pipeline

    def _open(self, folder: Path | None, diagnostics: Diagnostics) -> LocalPipeline:
        return LocalPipeline(self._settings, diagnostics, folder, one_process=True)

    def _report_undelivered(self, unsubmitted: int) -> None:
        if unsubmitted:
            log.warning("Shut down with %d spans that could not be stored, which are lost", unsubmitted)
        for (metric, labels), size in self._diagnostics.gauges().items():
            if metric == metrics.QUEUE_SIZE and size:
                outcome = (
                    f"they wait in {self._state_dir}"
                    if self._state_dir
                    else "they are lost, as there is no state folder"
                )
                log.warning("Shut down with %d events that %s has not accepted: %s", size, *labels, outcome)


def start_runtime(
    existing: Iterable[ExporterRuntime] = (), flush_sdk: Callable[[], None] | None = None, **arguments: Any
) -> ExporterRuntime:
    """Load the settings and start a runtime. `existing` are the runtimes that already see the same spans.

    A mistake in the program raises `SettingsError`. A mistake in its deployment must not stop the
    application, so it is logged, and the runtime that is returned is disabled.
    """
    mute_repeats()
    try:
        settings = load_settings(DESTINATIONS, **arguments)
        if not settings.exporters:
            raise SettingsError(f"pass to= or set SPANFERRY_TO, with one of {', '.join(DESTINATIONS)}")
        for other in existing:
            other.stop_if_replaced(settings)
        runtime = ExporterRuntime(settings, flush_sdk)
        runtime.start()
    except SettingsError as error:
        if _wrong_in_any_environment(arguments):
            raise
        log.error("spanferry is off, and sends nothing: %s", error)
        runtime = ExporterRuntime(Settings())
        runtime.disable()
    return runtime


def _wrong_in_any_environment(arguments: dict[str, Any]) -> bool:
    try:
        load_settings(DESTINATIONS, **arguments, environ={})
    except SettingsError as error:
        return not isinstance(error, MissingReferenceError)
    return False


def to_seconds(timeout_millis: float | None) -> float:
    return math.inf if timeout_millis is None else timeout_millis / 1000


def _deadline(timeout: float) -> float:
    return time.monotonic() + min(timeout, _MAX_TIMEOUT)


def _reset_runtimes_after_fork() -> None:
    for runtime in _started_runtimes:
        runtime._after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_runtimes_after_fork)
