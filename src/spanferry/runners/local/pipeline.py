"""The whole path from a batch to the destinations, for a process that keeps running."""

import time
from concurrent.futures import Future
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

from spanferry.destinations.registry import make_clients, make_renderers
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import UnavailableError
from spanferry.model.telemetry import Batch, Intake
from spanferry.runners.local.committer import Committer
from spanferry.runners.local.crashes import CrashCounter
from spanferry.runners.local.thread import Clock, PipelineThread
from spanferry.runners.senders import Senders
from spanferry.settings.schema import Settings
from spanferry.storage.memory import MemoryStore
from spanferry.storage.store import Store
from spanferry.translation.dialects.parser import SpanParser
from spanferry.translation.interface import FlushMode
from spanferry.translation.sessions.stage import CallWatcher
from spanferry.translation.stages import Translator


class Pipeline(Intake, Protocol):
    """A runner with its senders, as `serve` drives it: on one machine, or on Kafka."""

    def start(self) -> None: ...

    def start_pinging(self) -> None:
        """Try each destination in the background, so that a fault shows before any span comes."""

    def stop(self, deadline: float) -> bool: ...


class LocalPipeline:
    """The local runner with its store and senders. Deadlines are times of the monotonic clock.

    Without a state folder, all is kept in memory. With `one_process`, every span is this process's own.
    """

    def __init__(
        self,
        settings: Settings,
        diagnostics: Diagnostics,
        folder: Path | None,
        *,
        one_process: bool = False,
        on_call: CallWatcher | None = None,
        clock: Clock = time.monotonic_ns,
    ) -> None:
        self._last_flush = FlushMode.SHUTDOWN if one_process or folder is None else FlushMode.ROOTED
        clients, renderers = make_clients(settings, diagnostics), make_renderers(settings, diagnostics)
        with ExitStack() as undo:
            self._store = open_store(settings, folder, diagnostics)
            undo.callback(self._store.close)
            self._senders = Senders(settings, clients, self._store.queue, diagnostics)
            crashes = CrashCounter(self._store, diagnostics)
            translator = Translator(
                settings,
                renderers,
                diagnostics,
                one_process=one_process,
                on_release=crashes.before_release,
                on_call=on_call,
            )
            parser = SpanParser(settings.processors.attributes)
            committer = Committer(translator, parser, self._store, crashes, diagnostics, clock())
            undo.pop_all()
        self._thread = PipelineThread(committer, diagnostics, clock, self._senders.wake)
        diagnostics.register_gauge(metrics.SPANS_WAITING, read=lambda: translator.waiting_spans)
        diagnostics.register_gauge(metrics.SESSIONS_OPEN, read=lambda: translator.open_sessions)

    def start(self) -> None:
        self._senders.start()
        self._thread.start()

    def start_pinging(self) -> None:
        self._senders.start_pinging()

    def submit(self, batch: Batch) -> Future[None]:
        return self._thread.submit(batch)

    def flush(self, deadline: float, mode: FlushMode = FlushMode.ALL) -> bool:
        """Deliver what was submitted, and return whether all of it was delivered in time."""
        queued = wait_for_success(self._thread.request_flush(mode), deadline)
        return self._senders.flush(deadline) and queued

    def stop(self, deadline: float) -> bool:
        """Deliver what can be delivered in time, and return whether that was all."""
        queued = wait_for_success(self._thread.request_flush(self._last_flush, final=True), deadline)
        delivered = self._senders.stop(deadline)
        self._store.close()
        return queued and delivered


def open_store(settings: Settings, folder: Path | None, diagnostics: Diagnostics) -> Store:
    queues = {name: exporter.sending_queue for name, exporter in settings.exporters.items()}
    if folder is None:
        return MemoryStore(queues, diagnostics, settings.processors.assembly.max_waiting_size)
    from spanferry.storage.sqlite.store import SqliteStore  # most exporters never need SQLite

    return SqliteStore(folder, queues, diagnostics)


def wait_for_success(future: Future[None], deadline: float) -> bool:
    """Wait for the future, and return whether it ended well by the deadline."""
    try:
        future.result(max(deadline - time.monotonic(), 0))
    except (TimeoutError, UnavailableError):
        return False
    return True
