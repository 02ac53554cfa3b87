"""Pacing decides when to send, how many requests to have in flight, and how much to put in each."""

import random

from spanferry.model.payloads import Client
from spanferry.settings.sending import RetrySettings, SendingSettings

_MAX_RETRY_AFTER = 3600.0
_MIN_INTERVAL = 0.001

# Not the global generator, whose sequence the host application may have seeded.
_jitter = random.SystemRandom()


def backoff(retry: RetrySettings, doublings: int) -> float:
    """Return the seconds to wait before a retry: exponential, capped, and with jitter."""
    interval = min(retry.initial_interval * 2.0 ** min(doublings, 32), retry.max_interval)
    return max(interval, _MIN_INTERVAL) * _jitter.uniform(0.5, 1.0)


class Throttle:
    """A throttle says when the next request may start, given backoff, `Retry-After` and the rate limit."""

    def __init__(self, settings: SendingSettings) -> None:
        self.backoffs = 0  # in a row; requests that were in flight together count once
        self._retry = settings.retry_on_failure
        self._spacing = 60 / settings.requests_per_minute if settings.requests_per_minute else 0.0
        self._backoff_ends = 0.0
        self._last_backoff_at = 0.0
        self.not_before = 0.0  # what the destination or the user asked for, which nothing cuts short

    @property
    def ready_at(self) -> float:
        return max(self._backoff_ends, self.not_before)

    def note_request(self, now: float) -> None:
        self.not_before = now + self._spacing

    def note_success(self, started: float) -> None:
        if started >= self._last_backoff_at:
            self.backoffs = 0
            self._backoff_ends = 0.0

    def back_off(self, started: float, now: float) -> None:
        if started >= self._last_backoff_at:
            self._backoff_ends = now + backoff(self._retry, self.backoffs)
            self._last_backoff_at = now
            self.backoffs += 1

    def note_retry_after(self, seconds: float, now: float) -> None:
        self.not_before = max(self.not_before, now + min(seconds, _MAX_RETRY_AFTER))

    def skip_backoff(self) -> None:
        self._backoff_ends = 0.0


class AdaptiveConcurrency:
    """The limit on requests in flight, which grows while the destination keeps up.

    It is adjusted once a round, which is one result for each request that it allows.
    """

    _INITIAL = 4
    _TOLERATED_FAILURES = 0.1
    _TOLERATED_SLOWDOWN = 2.0
    _LATENCY_NOISE = 0.02  # seconds that a busy interpreter adds by itself

    def __init__(self, maximum: int) -> None:
        self.limit = min(self._INITIAL, maximum)
        self._maximum = maximum
        self._doubles_below = maximum
        self._best_latency = float("inf")
        self._shrunk_at = 0.0
        self._begin_round()

    def note_in_flight(self, requests: int) -> None:
        self._saturated |= requests >= self.limit

    def note_overload(self, started: float, now: float) -> None:
        if started >= self._shrunk_at:
            self._shrink(0.5, now)

    def note_result(self, started: float, now: float, *, size: int, failed: bool) -> None:
        if started < self._shrunk_at:
            return
        self._results += 1
        self._failures += failed
        self._latency += (now - started) / size
        if self._results >= max(self.limit, self._INITIAL):
            self._end_round(now)

    def _end_round(self, now: float) -> None:
        if self._failures > max(1, self._results * self._TOLERATED_FAILURES):
            self._shrink(0.7, now)
            return
        latency = self._latency / self._results
        # When a few requests are slow as well, the destination has changed, and not through our doing.
        if latency < self._best_latency or self.limit <= self._INITIAL:
            self._best_latency = latency
        if latency > self._best_latency * self._TOLERATED_SLOWDOWN + self._LATENCY_NOISE:
            self._shrink(0.75, now)
            return
        if self._saturated:
            step = self.limit if self.limit < self._doubles_below else 1 + self.limit // 8
            self.limit = min(self.limit + step, self._maximum)
        self._begin_round()

    def _shrink(self, factor: float, now: float) -> None:
        self.limit = max(1, int(self.limit * factor))
        self._doubles_below = max(self.limit, self._INITIAL)
        self._shrunk_at = now
        self._begin_round()

    def _begin_round(self) -> None:
        self._results = self._failures = 0
        self._latency = 0.0
        self._saturated = False


class BatchLimits:
    """These are the limits of a batch: as much as the destination stores in a small part of the time-out."""

    _INITIAL = 8
    _GROWTH = 8

    def __init__(self, settings: SendingSettings, maximum: int) -> None:
        batch = settings.sending_queue.batch
        self._maximum = min(maximum, batch.max_size)
        self._max_bytes = batch.max_bytes
        self._target = min(2.0, settings.timeout / 6)
        self.count = min(self._INITIAL, self._maximum)
        self.bytes = batch.max_bytes

    def note_stored(self, count: int, seconds: float) -> None:
        fitting = int(count * self._target / max(seconds, 1e-6))
        if seconds > self._target:
            self.count = max(1, min(self.count, fitting))
        else:
            self.count = max(self.count, min(fitting, count * self._GROWTH, self._maximum))
        self.bytes = min(self.bytes + self.bytes // 64, self._max_bytes)

    def note_no_answer(self) -> None:
        self.count = max(1, min(self.count // 2, self._INITIAL))

    def note_too_large(self, size: int) -> None:
        self.bytes = min(self.bytes, max(size // 2, 1024))


class Pacing:
    """One destination's three limits. The dispatcher obeys them, and results adjust them."""

    def __init__(self, settings: SendingSettings, client: Client) -> None:
        self.throttle = Throttle(settings)
        self.concurrency = AdaptiveConcurrency(
            min(client.max_connections, settings.sending_queue.num_consumers)
        )
        self.batch_limits = BatchLimits(settings, client.max_batch)
