"""The send window is the part of a queue that is in memory. It enforces the order of payloads.

An entry may join a batch when all that its `Ordering` puts before it is acked or earlier in that same batch.
One that may not becomes a dependent of an entry that it waits for, and is looked at again when that is acked.
So a failed batch needs no undoing: its entries are simply looked at again.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush

from msgspec import Struct

from spanferry.delivery.queue import QueueItem
from spanferry.model.payloads import Ordering, Payload

MAX_ENTRIES = 10_000
MAX_BYTES = 16 * 1024 * 1024
_PROBE_ROOM_FACTOR = 4  # times these limits, while all that is within them fails
_MAX_ACCEPTED_KEYS = 10_000  # forgetting one costs only a request that goes alone

_WITHIN, _OPENS, _FOLLOWS, _FIRST_ALONE = (
    Ordering.WITHIN,
    Ordering.OPENS,
    Ordering.FOLLOWS,
    Ordering.FIRST_ALONE,
)


class WindowEntry(Struct, gc=False, eq=False):
    """A window entry is a queue item with its place in the order and the state of its retries."""

    number: int  # in the order of the queue
    item: QueueItem
    payload: Payload
    maybe_sent: bool  # the destination may have it already
    opener: int = -1  # the number of the latest OPENS of its ordering key
    predecessor: int = -1  # the number of the payload that it FOLLOWS
    batch: int = -1  # the last batch that it joined
    max_batch: int = MAX_ENTRIES  # halved by each failure, to find the payload at fault
    times_declined: int = 0  # how often the destination answered it alone with a 403, 429, 503 or the like
    dependents: "list[WindowEntry] | None" = None  # the entries that wait for this one


class _KeyState(Struct, gc=False):
    """The entries of one ordering key."""

    unacked: dict[int, WindowEntry] = {}
    steps: dict[str, int] = {}  # the number of each step's latest entry
    opener: int = -1  # the number of the latest OPENS
    first_alone: int = -1  # the number of the FIRST_ALONE that the others wait for


class SendWindow:
    """A send window holds the items that were read and not yet acked, and says which may be sent."""

    def __init__(self) -> None:
        self.next_number = 0
        self.bytes = 0
        self._entries: dict[int, WindowEntry] = {}
        self._new: deque[WindowEntry] = deque()  # not looked at yet
        self._put_back: list[int] = []  # a heap of the numbers to look at again
        self._delayed: list[tuple[float, int, Sequence[WindowEntry]]] = []  # a heap by the retry time
        self._key_states: dict[str, _KeyState] = {}
        self._accepted_keys: set[str] = set()  # those of which a FIRST_ALONE was accepted
        self._batch = 0

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def has_room(self) -> bool:
        return len(self._entries) < MAX_ENTRIES and self.bytes < MAX_BYTES

    def has_room_for_probe(self, failing: WindowEntry) -> bool:
        """Return whether it may grow beyond its usual limits, to find a probe for a failing entry."""
        others = self.bytes - len(failing.payload.body)
        return (
            len(self._entries) < _PROBE_ROOM_FACTOR * MAX_ENTRIES and others < _PROBE_ROOM_FACTOR * MAX_BYTES
        )

    @property
    def new_count(self) -> int:
        """How many entries have not been considered for a batch yet."""
        return len(self._new)

    @property
    def has_put_back(self) -> bool:
        """Whether some entries have waited once already."""
        return bool(self._put_back)

    @property
    def oldest(self) -> int:
        """The number of the oldest entry. Every entry with a lower number is acked."""
        return next(iter(self._entries), self.next_number)

    @property
    def next_retry_at(self) -> float | None:
        return self._delayed[0][0] if self._delayed else None

    def add(self, items: Iterable[QueueItem]) -> None:
        states, entries, new = self._key_states, self._entries, self._new
        number, size = self.next_number, 0
        for item in items:
            payload = item.payload
            state = states.get(payload.ordering_key)
            if state is None:
                state = states[payload.ordering_key] = _KeyState()
            entry = WindowEntry(number, item, payload, item.maybe_sent, state.opener)
            if payload.ordering is _OPENS:
                state.opener = number
            elif payload.ordering is _FOLLOWS:
                entry.predecessor = state.steps.get(payload.step, -1)
            state.steps[payload.step] = number
            state.unacked[number] = entries[number] = entry
            new.append(entry)
            size += len(payload.body)
            number += 1
        self.next_number = number
        self.bytes += size

    def next_batch(self, max_count: int, max_bytes: int) -> list[WindowEntry]:
        """Take the oldest entries that may be sent now, in an order that the destination can store."""
        self._batch += 1
        batch: list[WindowEntry] = []
        put_back, new = self._put_back, self._new
        count = 0
        while count < max_count and (put_back or new):
            entry = self._entries[heappop(put_back)] if put_back else new.popleft()
            dependency = self._dependency(entry)
            if dependency is not None:
                if dependency.dependents is None:
                    dependency.dependents = []
                dependency.dependents.append(entry)
                continue
            max_bytes -= len(entry.payload.body)
            if count and (max_bytes < 0 or count >= entry.max_batch):
                heappush(put_back, entry.number)
                break
            if entry.max_batch < max_count:
                max_count = entry.max_batch
            entry.batch = self._batch
            batch.append(entry)
            count += 1
        return batch

    def best_probe(self) -> WindowEntry | None:
        """Return the entry, of those that may be sent, that is least likely to be declined for its content.

        That is the newest, since the calls of one conversation repeat each other's text.
        """
        ready = []
        while batch := self.next_batch(1, 0):
            ready += batch
        self.put_back(ready)
        return min(ready, key=lambda entry: (entry.times_declined, -entry.number), default=None)

    def take(self, entry: WindowEntry) -> WindowEntry:
        """Take the entry that `best_probe` has just returned, out of its turn."""
        self._put_back.remove(entry.number)
        heapify(self._put_back)
        return entry

    def take_dependent(self, failing: WindowEntry) -> WindowEntry | None:
        """Take one entry that waits for nothing but `failing`, against the order."""
        self._batch += 1
        failing.batch = self._batch
        dependents = failing.dependents or []
        for entry in dependents:
            if entry.payload.ordering is _FIRST_ALONE or self._dependency(entry) is None:
                dependents.remove(entry)
                return entry
        return None

    def put_back(self, entries: Iterable[WindowEntry]) -> None:
        """Offer entries to the next batch again, ahead of the new ones."""
        for entry in entries:
            heappush(self._put_back, entry.number)

    def delay(self, entries: Sequence[WindowEntry], until: float) -> None:
        """Keep a failed batch out of all others until `release_delayed` finds that it is due."""
        heappush(self._delayed, (until, entries[0].number, entries))

    def release_delayed(self, now: float, *, only_one: bool = False) -> None:
        """Put back the batches whose delay is over."""
        while self._delayed and self._delayed[0][0] <= now:
            self.put_back(heappop(self._delayed)[2])
            if only_one:
                return

    def remove(self, entries: Iterable[WindowEntry], *, accepted: bool) -> None:
        """Remove entries that are acked or are dead letters, and put back those that waited for them."""
        states, size = self._key_states, 0
        for entry in entries:
            payload, number = entry.payload, entry.number
            state = states[payload.ordering_key]
            del self._entries[number], state.unacked[number]
            size += len(payload.body)
            if not state.unacked:
                del states[payload.ordering_key]
            elif state.steps.get(payload.step) == number:
                del state.steps[payload.step]
            if entry.dependents:
                self.put_back(entry.dependents)
            if payload.ordering is _FIRST_ALONE and accepted:
                self._note_first_accepted(payload.ordering_key, state)
        self.bytes -= size

    def _dependency(self, entry: WindowEntry) -> WindowEntry | None:
        """Return an entry that this one must wait for, or None if it may join the current batch."""
        payload = entry.payload
        state = self._key_states[payload.ordering_key]
        unacked, ordering = state.unacked, payload.ordering
        dependency = unacked.get(entry.opener)
        if dependency is not None and dependency.batch != self._batch:
            return dependency
        if ordering is _WITHIN:
            return None
        if ordering is _FOLLOWS:
            dependency = unacked.get(entry.predecessor)
            return dependency if dependency is not None and dependency.batch != self._batch else None
        if ordering is _FIRST_ALONE:
            return self._first_alone_before(entry, state)
        dependency = None
        # Wait for the latest of the earlier entries, which is likely to be acked last.
        for earlier in unacked.values():  # pragma: no branch (it always reaches `entry`)
            if earlier is entry:
                break
            if earlier.batch != self._batch:
                dependency = earlier
        return dependency

    def _first_alone_before(self, entry: WindowEntry, state: _KeyState) -> WindowEntry | None:
        if entry.payload.ordering_key in self._accepted_keys:
            return None
        first = state.unacked.get(state.first_alone, entry)
        state.first_alone = first.number
        return None if first is entry else first

    def _note_first_accepted(self, ordering_key: str, state: _KeyState) -> None:
        if ordering_key in self._accepted_keys:
            return
        if len(self._accepted_keys) >= _MAX_ACCEPTED_KEYS:
            self._accepted_keys.clear()
        self._accepted_keys.add(ordering_key)
        first = state.unacked.get(state.first_alone)
        if first is not None and first.dependents:  # a probe went ahead of it
            self.put_back(first.dependents)
            first.dependents = None
