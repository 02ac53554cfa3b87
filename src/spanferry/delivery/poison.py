"""Tells a payload that breaks the destination from a destination that is broken.

A server error or a time-out says nothing by itself. It is a strike against a payload only if that
was sent alone, and others that were sent after its first failure passed. The more often payloads
fail and then pass, the more strikes it takes, so that random errors condemn nothing.
"""

import math
from collections.abc import Sequence

from msgspec import Struct

from spanferry.delivery.pacing import backoff
from spanferry.delivery.send_window import Entry
from spanferry.settings.sending import RetrySettings

_OUTAGE_AFTER = 3  # different requests that fail with no success between them
_WRONGFUL_ODDS = 1e-9
_MAX_LENIENCY = 8  # times `max_failures`
_QUICK_DOUBLINGS = 2
_MEMORY = 400  # requests over which the rate of random errors is taken


class _Suspect(Struct, gc=False):
    first_witness: int  # the first request that was sent after it first failed
    passed_before: int  # requests that had passed by then
    next_witness: int = 0  # the first request that was sent after it last failed
    strikes: int = 0
    unwitnessed: int = 0  # failures since another request last passed


class PoisonDetector:
    def __init__(self, retry: RetrySettings) -> None:
        self._retry = retry
        self._suspects: dict[int, _Suspect] = {}
        self._passed = 0
        self._latest_passed = -1  # requests are numbered as they start
        self._newly_failed = 0  # since the last success
        self._lone_passes = self._lone_recoveries = 0
        self._next_in_row = 0
        self._overtakings = 0
        self.failures_in_row = 0  # of lone payloads, one after another, since the last success

    @property
    def outage(self) -> bool:
        return self._newly_failed >= _OUTAGE_AFTER

    @property
    def needs_witness(self) -> bool:
        """Whether it has gone on for so long that a payload should overtake the one that blocks it."""
        return is_overtaking_due(self.failures_in_row, self.strikes_needed(), self._overtakings)

    def note_overtaking(self) -> None:
        self._overtakings += 1
        self.failures_in_row = 0

    def is_suspect(self, entries: Sequence[Entry]) -> bool:
        return len(entries) == 1 and entries[0].number in self._suspects

    def note_pass(self, entries: Sequence[Entry], request: int) -> None:
        self._passed += 1
        self._latest_passed = max(self._latest_passed, request)
        self._newly_failed = self.failures_in_row = self._overtakings = 0
        if len(entries) == 1:
            self._lone_passes += 1
            was_suspect = self._suspects.pop(entries[0].number, None) is not None
            self._lone_recoveries += was_suspect or entries[0].turned_away > 0
            if self._lone_passes > _MEMORY:
                self._lone_passes //= 2
                self._lone_recoveries //= 2

    def note_batch_failure(self, *, first: bool) -> None:
        self._newly_failed += first

    def is_poison(self, entry: Entry, request: int, next_request: int) -> bool:
        """Note that a payload failed alone, and say whether it is now a dead letter."""
        if request >= self._next_in_row:
            self._next_in_row = next_request
            self.failures_in_row += 1
        suspect = self._suspects.get(entry.number)
        if suspect is None:
            suspect = self._suspects[entry.number] = _Suspect(next_request, self._passed)
            self._newly_failed += 1
        elif self._latest_passed >= suspect.next_witness:
            suspect.strikes += 1
            suspect.unwitnessed = 0
        elif self._was_outnumbered(suspect):
            suspect.strikes += 1
        suspect.unwitnessed += 1
        suspect.next_witness = next_request
        return suspect.strikes >= self.strikes_needed()

    def rest(self, entry: Entry) -> float:
        """Tries come quickly while they may still settle the matter, and then ever more slowly."""
        tries = self._suspects[entry.number].unwitnessed - 1
        beyond = tries - 2 * self.strikes_needed()
        return backoff(self._retry, min(tries, _QUICK_DOUBLINGS) + max(beyond, 0))

    def forget(self, entry: Entry) -> None:
        self._suspects.pop(entry.number, None)

    def strikes_needed(self) -> int:
        """`max_failures`, or more while payloads fail at random and then pass."""
        least = self._retry.max_failures
        if not self._lone_recoveries:
            return least
        error_rate = self._lone_recoveries / (self._lone_passes + 1)
        needed = math.ceil(math.log(_WRONGFUL_ODDS) / math.log(min(error_rate, 0.99)))
        return max(least, min(needed, least * _MAX_LENIENCY))

    def _was_outnumbered(self, suspect: _Suspect) -> bool:
        """With no other traffic now: the last that was tried passed, and more passed than are failing."""
        return (
            not self._newly_failed
            and self._latest_passed >= suspect.first_witness
            and self._passed - suspect.passed_before >= len(self._suspects)
        )


def is_overtaking_due(failures: int, strikes_needed: int, overtakings: int) -> bool:
    """Whether a payload may go ahead of the failing one that it waits for. Each that did doubles the wait."""
    return failures > 2 * strikes_needed << min(overtakings, 4)
