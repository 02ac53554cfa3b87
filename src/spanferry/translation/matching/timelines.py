"""Finds the fingerprints that have a key in common with a span, and that end nearest to it."""

from bisect import bisect_left
from collections.abc import Callable, Hashable
from operator import attrgetter

from spanferry.translation.matching.fingerprints import (
    CLOCK_SLACK_NS,
    RECORD_DELAY_NS,
    CallFingerprint,
    SpanCoverage,
)
from spanferry.translation.matching.owners import Owner

KeyFunction = Callable[[CallFingerprint], Hashable | None]

_NEIGHBOURS = 4  # on each side, which bounds the work however many calls are alike
_MAX_STALE = 64
_PERIOD_BITS = 32  # about four seconds
_MAX_PERIODS = 256
_by_end = attrgetter("end_ns", "start_ns", "span_id")
# Where many calls share a key, the nearest in time may all be other users'.
_NARROWINGS: tuple[KeyFunction, ...] = (attrgetter("trace_id"), attrgetter("owner.session"))


def periods_of(call: CallFingerprint) -> range:
    """Return the periods in which the span ran. Spans that share none do not overlap."""
    # A span of the call may end a while after its record was written.
    slack_ns = RECORD_DELAY_NS if call.coverage is SpanCoverage.RECORD else CLOCK_SLACK_NS
    last = (call.end_ns + slack_ns) >> _PERIOD_BITS
    return range(max(call.start_ns >> _PERIOD_BITS, last - _MAX_PERIODS), last + 1)


class _Index:
    __slots__ = ("added", "timelines")

    def __init__(self) -> None:
        self.added = 0  # how much of the log it has seen
        # By the hash of a key, in the order of the ends.
        self.timelines: dict[int, list[CallFingerprint]] = {}


class Timelines:
    """A set of fingerprints that can be searched by any key.

    Most sets are never searched, so a key's index is made by the first search that needs it.
    """

    __slots__ = ("_indexes", "_log", "_members", "periods")

    def __init__(self) -> None:
        self._members: dict[CallFingerprint, Owner] = {}  # with the owner that each was indexed under
        self._log: list[CallFingerprint] = []  # all that were added, some of which have been discarded
        self.periods: set[int] = set()  # in which those ran
        self._indexes: dict[tuple[KeyFunction, KeyFunction | None], _Index] = {}

    def __len__(self) -> int:
        return len(self._members)

    def add(self, call: CallFingerprint) -> None:
        """Add the fingerprint, or note that its owner has changed."""
        if self._members.get(call) is not call.owner:
            self._members[call] = call.owner
            self._log.append(call)
            self.periods.update(periods_of(call))

    def discard(self, call: CallFingerprint) -> None:
        self._members.pop(call, None)
        if len(self._log) > 3 * len(self._members) + _MAX_STALE:
            self._log, self._indexes = list(self._members), {}
            self.periods = {period for each in self._log for period in periods_of(each)}

    def near(self, call: CallFingerprint, key: KeyFunction, value: Hashable) -> list[CallFingerprint]:
        """Return those with this value of the key that end nearest to the call, of all or of its owner."""
        if not (timeline := self._timelines(key, None).get(hash(value))):
            return []
        found = self._neighbours(timeline, call)
        if len(found) < len(timeline):
            for narrowing in _NARROWINGS:
                if narrow := self._timelines(key, narrowing).get(hash((value, narrowing(call)))):
                    found += self._neighbours(narrow, call)
        return list(dict.fromkeys(found))

    def _timelines(self, key: KeyFunction, narrowing: KeyFunction | None) -> dict[int, list[CallFingerprint]]:
        index = self._indexes.get((key, narrowing)) or self._indexes.setdefault((key, narrowing), _Index())
        for call in self._log[index.added :]:
            if call in self._members and (value := key(call)) is not None:
                value = (value, narrowing(call)) if narrowing else value
                timeline = index.timelines.setdefault(hash(value), [])
                place = bisect_left(timeline, _by_end(call), key=_by_end)
                if call not in timeline[place : place + 1]:
                    timeline.insert(place, call)
        index.added = len(self._log)
        return index.timelines

    def _neighbours(self, timeline: list[CallFingerprint], call: CallFingerprint) -> list[CallFingerprint]:
        """Return the members on each side of the call, and drop the discarded ones that lie between them."""
        start = end = bisect_left(timeline, _by_end(call), key=_by_end)
        before: list[CallFingerprint] = []
        after: list[CallFingerprint] = []
        while start > 0 and len(before) < _NEIGHBOURS:
            start -= 1
            if timeline[start] in self._members:
                before.append(timeline[start])
        while end < len(timeline) and len(after) < _NEIGHBOURS:
            if timeline[end] in self._members:
                after.append(timeline[end])
            end += 1
        timeline[start:end] = kept = before[::-1] + after
        return kept
