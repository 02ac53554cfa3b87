"""spanferry's life inside an application: its start, forks, flushes and end. Only its start can raise."""

import os
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.errors import StateError
from spanferry.runners.local.pipeline import LocalPipeline, succeeds
from spanferry.sdk.buffer import SpanBuffer
from spanferry.sdk.open_spans import OpenSpans
from spanferry.settings.schema import Settings
from spanferry.threads import run_together

_PATIENCE = 10.0
_LONGEST_WAIT = 86_400.0

_living: "weakref.WeakSet[ExporterRuntime]" = weakref.WeakSet()


class ExporterRuntime:
    _running: bool
    _left_undelivered: bool
    _known_drops: int
    _spent_on_signals: float

    def __init__(self, settings: Settings, flush_sdk: Callable[[], None] | None = None) -> None:
        """`flush_sdk` makes the SDK hand over the spans that it holds back, as a batch processor does."""
        self._settings = settings
        self._flush_sdk = flush_sdk
        self._root = Path(settings.service.state_dir).absolute() if settings.service.state_dir else None
        self._inherited: list[SpanBuffer] = []
        self.open_spans = OpenSpans()
        self._reset()

    def start(self) -> None:
        """Raises `SettingsError` for a missing key."""
        self._feeder.pipeline = self._start_pipeline()
        self._start_feeder()
        _living.add(self)
        self._follow_into_workers()

    def turn_off(self) -> None:
        self._left_undelivered = True
        self._stopped.set()

    @property
    def has_stopped(self) -> bool:
        return self._stopped.is_set()

    @property
    def shutdown_timeout(self) -> float:
        return min(self._settings.service.shutdown_timeout, _LONGEST_WAIT)

    def make_way(self, successor: Settings) -> None:
        """Stop if the successor sends to all the same places, which would get each call twice."""
        if self._settings.exporters.items() <= successor.exporters.items():
            self.shutdown()

    def offer(self, item: Any) -> bool:
        """Never waits, so a span is dropped if the buffer is full."""
        if not self._running and not self._start_feeder():
            return False
        return self._feeder.offer(item)

    def export(self, spans: Iterable[Any]) -> bool:
        """An exporter's caller expects to wait, so this waits for room in the buffer, and for the disk."""
        taken = patient = True
        for span in spans:
            if patient and self._feeder.is_behind():
                patient = self.hand_over(_PATIENCE)
            taken &= self.offer(span)
        return (self._root is None or (patient and self.hand_over(_PATIENCE))) and taken

    def hand_over(self, timeout: float) -> bool:
        return not self._running or succeeds(self._feeder.hand_over(), _deadline(timeout))

    def flush(self, timeout: float) -> bool:
        """A drop makes the next flush false, and only that one."""
        feeder, deadline = self._feeder, _deadline(timeout)
        if not self._running:
            return not self._left_undelivered
        accepted = succeeds(feeder.hand_over(), deadline)
        delivered = feeder.pipeline is not None and feeder.pipeline.flush(deadline)
        known, self._known_drops = self._known_drops, feeder.dropped
        return accepted and delivered and known == self._known_drops

    def before_handler(self) -> None:
        """Flush within half of the shutdown's time, and leave the shutdown only the rest."""
        started, limit = time.monotonic(), self.shutdown_timeout / 2
        self._collect_from_sdk(limit / 2)
        self.flush(started + limit - time.monotonic())
        self._spent_on_signals = min(time.monotonic() - started, limit)

    def before_exit(self) -> None:
        """Shut down in a process that ends without shutting its providers down."""
        deadline = _deadline(self.shutdown_timeout - self._spent_on_signals)
        self._collect_from_sdk(self.shutdown_timeout / 4)
        self.shutdown(deadline - time.monotonic())

    def shutdown(self, timeout: float = _LONGEST_WAIT) -> None:
        """A call that overlaps another waits for the same end."""
        self._stopped.set()
        if not self._first_span.locked() or self._left_undelivered:
            return
        self._running = False
        timeout = min(timeout, self.shutdown_timeout - self._spent_on_signals)
        delivered = self._feeder.stop(_deadline(timeout))
        if not self._last_words.acquire(blocking=False):
            return
        if not delivered:
            self._left_undelivered = True
            self._report_leftovers(self._feeder.unread)
        for (metric, labels), count in self._diagnostics.counts().items():
            if metric == metrics.EVENTS_DROPPED and count:
                log.warning("Dropped %d events in all, since the queue for %s was full", count, *labels)

    def _reset(self) -> None:
        self._diagnostics = Diagnostics()
        self._feeder = SpanBuffer(self._start_pipeline, self.open_spans, self._diagnostics)
        self._first_span = threading.Lock()
        self._last_words = threading.Lock()
        self._stopped = threading.Event()
        self._running = self._left_undelivered = False
        self._known_drops = 0
        self._spent_on_signals = 0.0

    def _after_fork(self) -> None:
        """The parent's objects may hold locks, and its events are its own to send. The child starts anew."""
        if not self._stopped.is_set():
            self._inherited.append(self._feeder)  # freeing it would close the parent's files and sockets
            self._reset()
            self._follow_into_workers()

    def _start_feeder(self) -> bool:
        """A forked child starts with its first span, since most children only run another program."""
        if self._stopped.is_set():
            return False
        if self._first_span.acquire(blocking=False):
            try:
                self._feeder.start()
            except RuntimeError as error:  # the interpreter is exiting, or may have no more threads
                log.error("spanferry cannot run in this process: %s", error)
                self.turn_off()
                return False
            self._running = True
            self._prepare_for_exit()
        return True

    def _collect_from_sdk(self, timeout: float) -> None:
        if self._flush_sdk and not self.has_stopped:
            run_together("sdk-flush", [self._flush_sdk], timeout)

    def _prepare_for_exit(self) -> None:
        """SIGTERM, Celery and `multiprocessing` end a process without `atexit`, where providers shut down."""
        if self._settings.service.flush_on_sigterm:
            from spanferry.sdk import sigterm

            sigterm.subscribe(self)
        if celery := sys.modules.get("celery.signals"):
            celery.worker_process_shutdown.connect(lambda **_: self.before_exit(), weak=False)
        if (multiprocessing := sys.modules.get("multiprocessing")) and multiprocessing.parent_process():
            from multiprocessing.util import Finalize

            Finalize(None, self.before_exit, exitpriority=-100)

    def _follow_into_workers(self) -> None:
        """`multiprocessing` clears a worker's finalisers as it starts, and then makes this call."""
        if util := sys.modules.get("multiprocessing.util"):
            util.register_after_fork(self, ExporterRuntime._start_in_worker)

    def _start_in_worker(self) -> None:
        if self._running or self._flush_sdk:  # a batch processor may hold the first span until the end
            self._prepare_for_exit()

    def _start_pipeline(self) -> LocalPipeline:
        pipeline = self._open_state_folder(self._root) if self._root else self._open(None, self._diagnostics)
        pipeline.start()
        return pipeline

    def _open_state_folder(self, root: Path) -> LocalPipeline:
        from spanferry.sdk.folders import open_free_folder, start_sweeping

        try:
            pipeline, folder = open_free_folder(root, lambda folder: self._open(folder, self._diagnostics))
        except StateError as error:
            log.error("%s Until then, data waits in memory.", error)
            self._root = None
            return self._open(None, self._diagnostics)
        if folder == root:
            start_sweeping(root, lambda folder: self._open(folder, Diagnostics()), self._stopped)
        return pipeline

    def _open(self, folder: Path | None, diagnostics: Diagnostics) -> LocalPipeline:
        return LocalPipeline(self._settings, diagnostics, folder, one_process=True)

    def _report_leftovers(self, unread: int) -> None:
        if unread:
            log.warning("Shut down with %d spans that could not be stored, which are lost", unread)
        for (metric, labels), size in self._diagnostics.gauges().items():
            if metric == metrics.QUEUE_SIZE and size:
                fate = (
                    f"they wait in {self._root}"
                    if self._root
                    else "they are lost, as there is no state folder"
                )
                log.warning("Shut down with %d events that %s has not accepted: %s", size, *labels, fate)


def _deadline(timeout: float) -> float:
    return time.monotonic() + min(timeout, _LONGEST_WAIT)


def _after_fork() -> None:
    for ferry in _living:
        ferry._after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
