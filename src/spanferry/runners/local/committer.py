"""Translation of live input, tied to a store. One thread uses it, and tells it the time.

- A span is stored before assembly sees it, and deleted by the commit that queues its payloads.
- What assembly remembers changes in that same commit, so a restart repeats nothing and misses nothing.
- While that commit is owed, nothing else is written: it deletes by trace, and would take newer spans along.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from math import inf

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import InputError, UnavailableError
from spanferry.model.telemetry import Batch
from spanferry.runners.local.crashes import CrashCounter
from spanferry.storage.formats.checkpoints import (
    restore_memories,
    restore_sessions,
    take_memory_notes,
    take_session_notes,
)
from spanferry.storage.formats.fragments import read_fragment
from spanferry.storage.store import Changes, Store
from spanferry.translation.correlation.group_builder import Departure, in_time_order
from spanferry.translation.sessions.stage import Outlets
from spanferry.translation.stages import Finder, fragments_to_store

_MAX_UNSTAGED_BYTES = 4 * 1024 * 1024


class FlushMode(Enum):
    """Which traces leave before their time."""

    NONE = auto()
    ROOTED = auto()  # the others stay in the store, where their roots may yet reach them
    ALL = auto()
    LAST = auto()  # all, and no more spans will come, so the sessions that are traces end


class Committer:
    def __init__(
        self, finder: Finder, outlets: Outlets, store: Store, diagnostics: Diagnostics, now: int
    ) -> None:
        self._finder = finder
        self._outlets = outlets
        self._store = store
        self._diagnostics = diagnostics
        self._memories = finder.assembler.memories
        self._owed: Changes | None = None
        self._woken: set[str] = set()  # the destinations that have new payloads
        self._unread: Iterator[tuple[str, bytes]] | None = None  # the rest of a replay
        self._crashes = CrashCounter(store, diagnostics)
        finder.assembler.before_release = self._crashes.before_release
        restore_memories(store, self._memories, now)
        if orphans := restore_sessions(store, outlets, now):
            self._owed = Changes(notes=orphans)
        with suppress(UnavailableError):  # `advance` goes on from there
            self._replay(now)

    def next_alarm(self) -> int | None:
        return self._finder.assembler.next_alarm()

    def has_overdue(self) -> bool:
        return self._finder.assembler.has_overdue()

    def keep(self, batches: Sequence[Batch]) -> None:
        """Make the batches safe, or raise `UnavailableError`."""
        if refusal := self._store.refusal():
            raise UnavailableError(refusal)
        if self._owed or self._unread:
            raise UnavailableError("the state folder cannot be written just now")
        if self._store.durable:
            reader = self._finder.reader
            fragments = [part for batch in batches for part in fragments_to_store(batch, reader)]
            if fragments:
                self._store.commit(Changes(arrived=fragments))

    def add(self, batch: Batch, now: int) -> None:
        self._finder.add(self._finder.read(batch), now)

    def advance(self, now: int, flush: FlushMode = FlushMode.NONE, about: float = inf) -> Iterable[str]:
        """Queue what is due, or `about` so many spans of it, and name the destinations that got some.

        May raise `UnavailableError`.
        """
        self._replay(now)
        self._release(now, flush, about)
        woken, self._woken = self._woken, set()
        return woken

    def _replay(self, now: int) -> None:
        """Read the spans that are only in the store, within the same bounds as those that arrive."""
        self._unread = self._unread or self._store.fragments()
        self._pay()
        has_read = False
        for trace_id, fragment in self._unread:
            self._crashes.before_reading(trace_id)
            has_read = True
            try:
                self.add(read_fragment(fragment), now)
            except InputError as error:
                self._diagnostics.hint(f"Skipped some spans in the state folder: {error}")
            if self._finder.assembler.is_full():
                self._release(now, FlushMode.NONE, about=0)
        self._unread = None
        if has_read:
            self._release(now, FlushMode.NONE, about=0)

    def _release(self, now: int, flush: FlushMode, about: float) -> None:
        if flush is FlushMode.NONE:
            departures = self._finder.release(now, about)
        else:
            departures = self._finder.release_all(now, rootless=flush is not FlushMode.ROOTED)
        staged = self._admit(departures, now)
        if flush is FlushMode.LAST:
            self._outlets.close_traces([trace.trace_id for each in departures for trace in each.traces])
            self._outlets.close_all(named=False)
        self._outlets.close_idle(now)
        changes = Changes(payloads={name: [] for name in staged} | self._outlets.take_payloads())
        if self._store.durable:
            # A part's spans stay stored with the rest of their trace. After a crash they count as repeats.
            changes.departed = [t.trace_id for each in departures for t in each.traces if not t.is_part]
            changes.notes = take_memory_notes(self._memories, self._diagnostics)
            changes.notes |= take_session_notes(self._outlets, self._diagnostics)
            changes.notes |= self._crashes.take_notes(changes.departed)
        else:
            self._memories.changed.clear()
            self._outlets.discard_changes()
        if changes.payloads or changes.departed or changes.notes:
            self._owed = changes
        self._pay()

    def _admit(self, departures: list[Departure], now: int) -> set[str]:
        """Render the steps, and return the destinations for which payloads were staged on the way."""
        steps = [step for departure in departures for step in departure.steps]
        if len(departures) > 1:
            steps.sort(key=in_time_order)
        staged: set[str] = set()
        for step in steps:
            self._outlets.admit(step, now)
            if self._outlets.pending_bytes > _MAX_UNSTAGED_BYTES:
                self._store.stage(payloads := self._outlets.take_payloads())
                staged.update(payloads)
        if complete := [trace.trace_id for each in departures for trace in each.traces if trace.rooted]:
            self._outlets.close_traces(complete)
        return staged

    def _pay(self) -> None:
        if self._owed is not None:
            self._store.commit(self._owed)
            self._woken.update(self._owed.payloads)
            self._owed = None
