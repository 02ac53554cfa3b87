"""The poison detector tells a payload that breaks the destination from a destination that is broken.

A server error or a time-out says nothing by itself. It is a confirmed failure of a payload only if that was
sent alone, and requests that started after its first failure succeeded. The more often payloads fail and then
succeed, the more confirmed failures it takes, so that random errors make no dead letters.
"""

import math
from collections.abc import Sequence

from msgspec import Struct

from spanferry.delivery.pacing import backoff
from spanferry.delivery.probes import OutOfOrderProbes
from spanferry.delivery.send_window import WindowEntry
from spanferry.settings.sending import RetrySettings

_OUTAGE_AFTER = 3  # different requests that fail with no success between them
_FALSE_POSITIVE_RATE = 1e-9  # the chance that random errors alone reach the threshold
_MAX_THRESHOLD_FACTOR = 8  # times `max_failures`
_QUICK_DOUBLINGS = 2
_ERROR_RATE_SAMPLE = 400  # requests over which the rate of random errors is taken


class _FailureHistory(Struct, gc=False):
    """What is known of a payload that has failed alone."""

    request_after_first: int  # the number of the first request that started after its first failure
    successes_before: int  # requests that had succeeded by then
    request_after_last: int = 0  # the number of the first request that started after its last failure
    confirmed: int = 0
    since_success: int = 0  # its failures since another request last succeeded


class PoisonDetector:
    """A poison detector counts each payload's confirmed failures, and notices an outage."""

    def __init__(self, retry: RetrySettings) -> None:
        self.just_failed: WindowEntry | None = None  # it failed alone since the last dispatch
        self.out_of_order = OutOfOrderProbes()  # counts single payloads that fail since the last success
        self._retry = retry
        self._histories: dict[int, _FailureHistory] = {}  # by the entry's number
        self._successes = 0
        self._latest_success = -1  # a request's number
        self._newly_failed = 0  # since the last success
        self._single_successes = 0  # of requests with one payload
        self._single_recoveries = 0  # those of them whose payload had failed before
        self._next_in_row = 0  # requests before this one were in flight together, and count as one failure

    @property
    def is_outage(self) -> bool:
        return self._newly_failed >= _OUTAGE_AFTER

    @property
    def needs_probe(self) -> bool:
        """Whether nothing has succeeded for so long that a probe may be sent out of order."""
        return self.out_of_order.is_due(self.failure_threshold())

    def has_failed_before(self, entries: Sequence[WindowEntry]) -> bool:
        """Return whether this is a single payload that has failed alone before."""
        return len(entries) == 1 and entries[0].number in self._histories

    def note_success(self, entries: Sequence[WindowEntry], request: int) -> None:
        self._successes += 1
        self._latest_success = max(self._latest_success, request)
        self._newly_failed = self.out_of_order.failures = self.out_of_order.sent = 0
        if len(entries) == 1:
            self._single_successes += 1
            had_failed = self._histories.pop(entries[0].number, None) is not None
            self._single_recoveries += had_failed or entries[0].times_declined > 0
            if self._single_successes > _ERROR_RATE_SAMPLE:
                self._single_successes //= 2
                self._single_recoveries //= 2

    def note_batch_failure(self, *, first: bool) -> None:
        self._newly_failed += first

    def note_failure(self, entry: WindowEntry, request: int, next_request: int) -> None:
        """Note that a payload failed alone. `next_request` is the number that the next request will get."""
        if request >= self._next_in_row:
            self._next_in_row = next_request
            self.out_of_order.failures += 1
        history = self._histories.get(entry.number)
        if history is None:
            history = self._histories[entry.number] = _FailureHistory(next_request, self._successes)
            self._newly_failed += 1
        elif self._latest_success >= history.request_after_last:
            history.confirmed += 1
            history.since_success = 0
        elif self._is_confirmed_by_earlier_successes(history):
            history.confirmed += 1
        history.since_success += 1
        history.request_after_last = next_request

    def is_poison(self, entry: WindowEntry) -> bool:
        """Return whether a payload that has just failed alone should become a dead letter."""
        return self._histories[entry.number].confirmed >= self.failure_threshold()

    def retry_delay(self, entry: WindowEntry) -> float:
        """Return seconds to wait: few while a retry may still decide the matter, and then ever more."""
        retries = self._histories[entry.number].since_success - 1
        beyond = retries - 2 * self.failure_threshold()
        return backoff(self._retry, min(retries, _QUICK_DOUBLINGS) + max(beyond, 0))

    def forget(self, entry: WindowEntry) -> None:
        self._histories.pop(entry.number, None)

    def failure_threshold(self) -> int:
        """Return how many confirmed failures make a dead letter.

        That is `max_failures`, or more while payloads fail at random and then succeed.
        """
        least = self._retry.max_failures
        if not self._single_recoveries:
            return least
        error_rate = self._single_recoveries / (self._single_successes + 1)
        needed = math.ceil(math.log(_FALSE_POSITIVE_RATE) / math.log(min(error_rate, 0.99)))
        return max(least, min(needed, least * _MAX_THRESHOLD_FACTOR))

    def _is_confirmed_by_earlier_successes(self, history: _FailureHistory) -> bool:
        """Return whether a failure counts though there is no other traffic now.

        It does if the last new payload succeeded, and if there have been as many successes since the first
        failure as there are failing payloads.
        """
        return (
            not self._newly_failed
            and self._latest_success >= history.request_after_first
            and self._successes - history.successes_before >= len(self._histories)
        )
