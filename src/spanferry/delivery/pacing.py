"""How hard to press a destination: when to send, how many requests at once, and how much in each."""

import random

from spanferry.settings.sending import RetrySettings, Sending

_MAX_RETRY_AFTER = 3600.0
_MIN_INTERVAL = 0.001

# Not the global generator, whose sequence the host application may have seeded.
_jitter = random.SystemRandom()


def backoff(retry: RetrySettings, doublings: int) -> float:
    interval = min(retry.initial_interval * 2.0 ** min(doublings, 32), retry.max_interval)
    return max(interval, _MIN_INTERVAL) * _jitter.uniform(0.5, 1.0)


class Throttle:
    """When the next request may start, given the backoff, `Retry-After` and the rate limit."""

    def __init__(self, settings: Sending) -> None:
        self.setbacks = 0  # in a row; requests that were in flight together count once
        self._retry = settings.retry_on_failure
        self._spacing = 60 / settings.requests_per_minute if settings.requests_per_minute else 0.0
        self._backoff_ends = 0.0
        self._last_setback = 0.0
        self.not_before = 0.0  # what the destination or the user asked for, which nothing cuts short

    @property
    def opens(self) -> float:
        return max(self._backoff_ends, self.not_before)

    def note_request(self, now: float) -> None:
        self.not_before = now + self._spacing

    def note_success(self, started: float) -> None:
        if started >= self._last_setback:
            self.setbacks = 0
            self._backoff_ends = 0.0

    def back_off(self, started: float, now: float) -> None:
        if started >= self._last_setback:
            self._backoff_ends = now + backoff(self._retry, self.setbacks)
            self._last_setback = now
            self.setbacks += 1

    def hold(self, seconds: float, now: float) -> None:
        self.not_before = max(self.not_before, now + min(seconds, _MAX_RETRY_AFTER))

    def cut_backoff(self) -> None:
        self._backoff_ends = 0.0


class AdaptiveConcurrency:
    """The number of requests in flight. It is judged once a round, which is one reply for each."""

    _INITIAL = 4
    _TOLERATED_FAILURES = 0.1
    _TOLERATED_SLOWDOWN = 2.0
    _LATENCY_NOISE = 0.02  # seconds that a busy interpreter adds by itself

    def __init__(self, most: int) -> None:
        self.limit = min(self._INITIAL, most)
        self._most = most
        self._doubles_below = most
        self._best_latency = float("inf")
        self._shrunk_at = 0.0
        self._begin_round()

    def note_in_flight(self, requests: int) -> None:
        self._saturated |= requests >= self.limit

    def note_overload(self, started: float, now: float) -> None:
        if started >= self._shrunk_at:
            self._shrink(0.5, now)

    def note_reply(self, started: float, now: float, *, size: int, failed: bool) -> None:
        if started < self._shrunk_at:
            return
        self._replies += 1
        self._failures += failed
        self._latency += (now - started) / size
        if self._replies >= max(self.limit, self._INITIAL):
            self._judge_round(now)

    def _judge_round(self, now: float) -> None:
        if self._failures > max(1, self._replies * self._TOLERATED_FAILURES):
            self._shrink(0.7, now)
            return
        latency = self._latency / self._replies
        # When a few requests are slow as well, the destination has changed, and not through our doing.
        if latency < self._best_latency or self.limit <= self._INITIAL:
            self._best_latency = latency
        if latency > self._best_latency * self._TOLERATED_SLOWDOWN + self._LATENCY_NOISE:
            self._shrink(0.75, now)
            return
        if self._saturated:
            step = self.limit if self.limit < self._doubles_below else 1 + self.limit // 8
            self.limit = min(self.limit + step, self._most)
        self._begin_round()

    def _shrink(self, factor: float, now: float) -> None:
        self.limit = max(1, int(self.limit * factor))
        self._doubles_below = max(self.limit, self._INITIAL)
        self._shrunk_at = now
        self._begin_round()

    def _begin_round(self) -> None:
        self._replies = self._failures = 0
        self._latency = 0.0
        self._saturated = False


class BatchLimits:
    """As much as the destination stores in a small part of the time-out."""

    _INITIAL = 8
    _GROWTH = 8

    def __init__(self, settings: Sending, most: int) -> None:
        batch = settings.sending_queue.batch
        self._most = min(most, batch.max_size)
        self._most_bytes = batch.max_bytes
        self._target = min(2.0, settings.timeout / 6)
        self.count = min(self._INITIAL, self._most)
        self.bytes = batch.max_bytes

    def note_stored(self, count: int, seconds: float) -> None:
        fitting = int(count * self._target / max(seconds, 1e-6))
        if seconds > self._target:
            self.count = max(1, min(self.count, fitting))
        else:
            self.count = max(self.count, min(fitting, count * self._GROWTH, self._most))
        self.bytes = min(self.bytes + self.bytes // 64, self._most_bytes)

    def note_no_answer(self) -> None:
        self.count = max(1, min(self.count // 2, self._INITIAL))

    def note_too_large(self, size: int) -> None:
        self.bytes = min(self.bytes, max(size // 2, 1024))
