"""The whole path from a batch to the destinations, for a process that keeps running."""

import time
from concurrent.futures import Future
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

from spanferry.destinations.registry import make_clients
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import UnavailableError
from spanferry.model.telemetry import Batch, Intake
from spanferry.runners.local.committer import Committer, FlushMode
from spanferry.runners.local.thread import Clock, PipelineThread
from spanferry.runners.senders import Senders
from spanferry.settings.schema import Settings
from spanferry.storage.memory import MemoryStore
from spanferry.storage.store import Store
from spanferry.translation.sessions.stage import CallWatcher, Outlets
from spanferry.translation.stages import Finder


class Pipeline(Intake, Protocol):
    """What `serve` runs, on one machine or on Kafka."""

    def start(self) -> None: ...

    def check_health(self) -> None:
        """Try each destination in the background, so that a fault shows before any span comes."""

    def stop(self, deadline: float) -> bool: ...


class LocalPipeline:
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
        """Without a state folder, all waits in memory. `one_process`: every span is this process's own."""
        self._last_haste = FlushMode.LAST if one_process or folder is None else FlushMode.ROOTED
        clients = make_clients(settings, diagnostics)
        finder, outlets = (
            Finder(settings, diagnostics, one_process=one_process),
            Outlets(settings, diagnostics, on_call),
        )
        with ExitStack() as undo:
            self._store = open_store(settings, folder, diagnostics)
            undo.callback(self._store.close)
            self._senders = Senders(settings, clients, self._store, diagnostics)
            core = Committer(finder, outlets, self._store, diagnostics, clock())
            undo.pop_all()
        self._engine = PipelineThread(core, diagnostics, clock, self._senders.wake)

    def start(self) -> None:
        self._senders.start()
        self._engine.start()

    def check_health(self) -> None:
        self._senders.check_health()

    def submit(self, batch: Batch) -> Future[None]:
        return self._engine.submit(batch)

    def flush(self, deadline: float, flush: FlushMode = FlushMode.ALL) -> bool:
        """Whether all that was submitted has been delivered, by a time of the monotonic clock."""
        queued = succeeds(self._engine.hurry(flush), deadline)
        return self._senders.flush(deadline) and queued

    def stop(self, deadline: float) -> bool:
        """Deliver what can be delivered in time, and say whether that was all."""
        queued = succeeds(self._engine.hurry(self._last_haste, final=True), deadline)
        delivered = self._senders.stop(deadline)
        self._store.close()
        return queued and delivered


def open_store(settings: Settings, folder: Path | None, diagnostics: Diagnostics) -> Store:
    queues = {name: exporter.sending_queue for name, exporter in settings.exporters.items()}
    if folder is None:
        return MemoryStore(queues, diagnostics, settings.processors.assembly.max_waiting_size)
    from spanferry.storage.sqlite.store import SqliteStore  # most exporters never need SQLite

    return SqliteStore(folder, queues, diagnostics)


def succeeds(future: Future[None], deadline: float) -> bool:
    try:
        future.result(max(deadline - time.monotonic(), 0))
    except (TimeoutError, UnavailableError):
        return False
    return True
