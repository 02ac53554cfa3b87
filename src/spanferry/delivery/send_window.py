"""The part of a queue that is in memory, and the order in which it may leave.

An entry may join a batch when all that its `Ordering` puts before it is settled or earlier in that same
batch. One that may not is parked on an entry that blocks it, and looked at again when that is settled.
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
_STRETCH = 4  # times these limits, while all that is within them fails
_MAX_FOUNDED_LANES = 10_000  # forgetting one costs only a request that goes alone

_WITHIN, _OPENS, _FOLLOWS, _FIRST_ALONE = (
    Ordering.WITHIN,
    Ordering.OPENS,
    Ordering.FOLLOWS,
    Ordering.FIRST_ALONE,
)


class Entry(Struct, gc=False, eq=False):
    number: int  # in the order of the queue
    item: QueueItem
    payload: Payload
    maybe_sent: bool  # the destination may have it already
    opener: int = -1  # the number of its lane's latest OPENS
    leader: int = -1  # the number of the payload that it FOLLOWS
    batch: int = -1  # the last batch that it joined
    max_batch: int = MAX_ENTRIES  # halved by each failure, to find the culprit
    turned_away: int = 0  # how often the destination answered it alone with a 403, 429, 503 or the like
    parked: "list[Entry] | None" = None


class _Lane(Struct, gc=False):
    unsettled: dict[int, Entry] = {}
    steps: dict[str, int] = {}
    opener: int = -1
    founder: int = -1


class SendWindow:
    def __init__(self) -> None:
        self.taken = 0  # the number that the next entry gets
        self.bytes = 0
        self._entries: dict[int, Entry] = {}
        self._fresh: deque[Entry] = deque()  # not looked at yet
        self._again: list[int] = []  # a heap of the numbers to look at again
        self._resting: list[tuple[float, int, Sequence[Entry]]] = []  # a heap by the time of the next try
        self._lanes: dict[str, _Lane] = {}
        self._founded: set[str] = set()
        self._batch = 0

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def has_room(self) -> bool:
        return len(self._entries) < MAX_ENTRIES and self.bytes < MAX_BYTES

    def can_stretch_past(self, stuck: Entry) -> bool:
        others = self.bytes - len(stuck.payload.body)
        return len(self._entries) < _STRETCH * MAX_ENTRIES and others < _STRETCH * MAX_BYTES

    @property
    def fresh(self) -> int:
        return len(self._fresh)

    @property
    def has_overdue(self) -> bool:
        """Whether some entries have waited once already."""
        return bool(self._again)

    @property
    def oldest(self) -> int:
        """Every entry with a lower number is settled."""
        return next(iter(self._entries), self.taken)

    @property
    def next_rested(self) -> float | None:
        return self._resting[0][0] if self._resting else None

    def add(self, items: Iterable[QueueItem]) -> None:
        lanes, entries, fresh = self._lanes, self._entries, self._fresh
        number, size = self.taken, 0
        for item in items:
            payload = item.payload
            lane = lanes.get(payload.ordering_key)
            if lane is None:
                lane = lanes[payload.ordering_key] = _Lane()
            entry = Entry(number, item, payload, item.maybe_sent, lane.opener)
            if payload.ordering is _OPENS:
                lane.opener = number
            elif payload.ordering is _FOLLOWS:
                entry.leader = lane.steps.get(payload.step, -1)
            lane.steps[payload.step] = number
            lane.unsettled[number] = entries[number] = entry
            fresh.append(entry)
            size += len(payload.body)
            number += 1
        self.taken = number
        self.bytes += size

    def next_batch(self, max_count: int, max_bytes: int) -> list[Entry]:
        """The oldest entries that may leave now, in an order that the destination can store them in."""
        self._batch += 1
        batch: list[Entry] = []
        again, fresh = self._again, self._fresh
        count = 0
        while count < max_count and (again or fresh):
            entry = self._entries[heappop(again)] if again else fresh.popleft()
            blocker = self._blocker(entry)
            if blocker is not None:
                if blocker.parked is None:
                    blocker.parked = []
                blocker.parked.append(entry)
                continue
            max_bytes -= len(entry.payload.body)
            if count and (max_bytes < 0 or count >= entry.max_batch):
                heappush(again, entry.number)
                break
            if entry.max_batch < max_count:
                max_count = entry.max_batch
            entry.batch = self._batch
            batch.append(entry)
            count += 1
        return batch

    def least_suspect(self) -> Entry | None:
        """Of the entries that may leave, the one least likely to be turned away for what it holds.

        That is the newest, since the calls of one conversation repeat each other's text.
        """
        ready = []
        while batch := self.next_batch(1, 0):
            ready += batch
        self.put_back(ready)
        return min(ready, key=lambda entry: (entry.turned_away, -entry.number), default=None)

    def take(self, entry: Entry) -> Entry:
        """Take the entry that `least_suspect` has just named, out of its turn."""
        self._again.remove(entry.number)
        heapify(self._again)
        return entry

    def overtaker(self, stuck: Entry) -> Entry | None:
        """Release one entry that waits for nothing but `stuck`, against the order."""
        self._batch += 1
        stuck.batch = self._batch
        for entry in stuck.parked or ():
            if stuck.parked and (entry.payload.ordering is _FIRST_ALONE or self._blocker(entry) is None):
                stuck.parked.remove(entry)
                return entry
        return None

    def put_back(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            heappush(self._again, entry.number)

    def rest(self, entries: Sequence[Entry], until: float) -> None:
        heappush(self._resting, (until, entries[0].number, entries))

    def release_delayed(self, now: float, *, only_one: bool = False) -> None:
        """Put back the batches whose rest is over."""
        while self._resting and self._resting[0][0] <= now:
            self.put_back(heappop(self._resting)[2])
            if only_one:
                return

    def remove(self, entries: Iterable[Entry], *, accepted: bool) -> None:
        lanes, size = self._lanes, 0
        for entry in entries:
            payload, number = entry.payload, entry.number
            lane = lanes[payload.ordering_key]
            del self._entries[number], lane.unsettled[number]
            size += len(payload.body)
            if not lane.unsettled:
                del lanes[payload.ordering_key]
            elif lane.steps.get(payload.step) == number:
                del lane.steps[payload.step]
            if entry.parked:
                self.put_back(entry.parked)
            if payload.ordering is _FIRST_ALONE and accepted:
                self._found(payload.ordering_key, lane)
        self.bytes -= size

    def _blocker(self, entry: Entry) -> Entry | None:
        payload = entry.payload
        lane = self._lanes[payload.ordering_key]
        unsettled, place = lane.unsettled, payload.ordering
        blocker = unsettled.get(entry.opener)
        if blocker is not None and blocker.batch != self._batch:
            return blocker
        if place is _WITHIN:
            return None
        if place is _FOLLOWS:
            blocker = unsettled.get(entry.leader)
            return blocker if blocker is not None and blocker.batch != self._batch else None
        if place is _FIRST_ALONE:
            return self._founder_before(entry, lane)
        blocker = None
        for earlier in unsettled.values():  # the latest of them is likely to be settled last
            if earlier is entry:
                break
            if earlier.batch != self._batch:
                blocker = earlier
        return blocker

    def _founder_before(self, entry: Entry, lane: _Lane) -> Entry | None:
        if entry.payload.ordering_key in self._founded:
            return None
        founder = lane.unsettled.get(lane.founder, entry)
        lane.founder = founder.number
        return None if founder is entry else founder

    def _found(self, name: str, lane: _Lane) -> None:
        if name in self._founded:
            return
        if len(self._founded) >= _MAX_FOUNDED_LANES:
            self._founded.clear()
        self._founded.add(name)
        founder = lane.unsettled.get(lane.founder)
        if founder is not None and founder.parked:  # it was overtaken
            self.put_back(founder.parked)
            founder.parked = None
