"""The size of a queue: its metrics, and what is refused or dropped when it is full."""

import time
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from typing import Protocol

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Ordering, Payload
from spanferry.settings.sending import QueueSettings

_MAX_DROPPED_STARTS = 20_000
_RECORD_OVERHEAD = 128  # bytes of a stored payload beside its body
_RESERVE_DIVISOR = 16  # this fraction of a budget is kept for session events and the ends of started steps


class MeasuredQueue(Protocol):
    """A queue that knows its size."""

    waiting: int
    bytes: int

    @property
    def oldest(self) -> float | None:
        """When the oldest waiting payload was queued, in seconds since the epoch."""


def watch_queue(queue: MeasuredQueue, destination: str, diagnostics: Diagnostics) -> None:
    """Report the queue's size and age as metrics."""

    def age() -> float:
        oldest = queue.oldest
        return 0.0 if oldest is None else max(time.time() - oldest, 0.0)

    diagnostics.register_gauge(metrics.QUEUE_SIZE, destination, read=lambda: queue.waiting)
    diagnostics.register_gauge(metrics.QUEUE_BYTES, destination, read=lambda: queue.bytes)
    diagnostics.register_gauge(metrics.QUEUE_OLDEST_AGE, destination, read=age)


class OverflowPolicy:
    """The rule by which a full queue drops payloads: the newest go, and an end goes with its start."""

    def __init__(self, budget: int, overhead: int) -> None:
        self._budget = budget
        self._overhead = overhead  # bytes that a payload takes beside its body
        self._dropped_starts: OrderedDict[tuple[str, str | None], None] = OrderedDict()

    def admit(self, payloads: Sequence[Payload], used: int) -> Sequence[Payload]:
        """Return the payloads that fit, given how many bytes of the budget are used."""
        room, reserve = self._budget - used, self._budget // _RESERVE_DIVISOR
        size = sum([len(payload.body) for payload in payloads]) + self._overhead * len(payloads)
        if size <= room - reserve and not self._dropped_starts:
            return payloads
        admitted = []
        for payload in payloads:
            size = len(payload.body) + self._overhead
            is_mark = payload.ordering in (Ordering.OPENS, Ordering.CLOSES)
            pair = (payload.ordering_key, None if is_mark else payload.step)
            if payload.ordering in (Ordering.FOLLOWS, Ordering.CLOSES):
                fits = size <= room and pair not in self._dropped_starts
            else:
                fits = size <= (room if is_mark else room - reserve)
                self._remember(pair, dropped=not fits)
            if fits:
                admitted.append(payload)
                room -= size
        return admitted

    def _remember(self, pair: tuple[str, str | None], *, dropped: bool) -> None:
        self._dropped_starts.pop(pair, None)
        if dropped:
            self._dropped_starts[pair] = None
            if len(self._dropped_starts) > _MAX_DROPPED_STARTS:
                self._dropped_starts.popitem(last=False)


class DiskBudgets:
    """The size limits of a state folder's queues. A full queue either refuses intake or drops."""

    def __init__(self, settings: Mapping[str, QueueSettings], queues: Mapping[str, MeasuredQueue]) -> None:
        self._queues = queues
        self._limits = {name: own.max_bytes for name, own in settings.items() if own.when_full == "refuse"}
        self._overflow_policies = {
            name: OverflowPolicy(own.max_bytes, _RECORD_OVERHEAD)
            for name, own in settings.items()
            if own.when_full == "drop"
        }

    def admit(self, destination: str, payloads: Sequence[Payload], prepared_bytes: int) -> Sequence[Payload]:
        overflow_policy = self._overflow_policies.get(destination)
        return (
            overflow_policy.admit(payloads, self._queues[destination].bytes + prepared_bytes)
            if overflow_policy
            else payloads
        )

    def refusal(self) -> str | None:
        for name, limit in self._limits.items():
            if self._queues[name].bytes >= limit:
                return (
                    f"the queue for {name} is full. Restore the destination, purge its dead letters, "
                    "or raise sending_queue.max_bytes"
                )
        return None


def count_queued(
    diagnostics: Diagnostics, destination: str, offered: int, admitted: int, setting: str
) -> None:
    diagnostics.count(metrics.EVENTS_QUEUED, destination, by=offered)
    if admitted < offered:
        diagnostics.count(metrics.EVENTS_DROPPED, destination, by=offered - admitted)
        diagnostics.hint(
            f"{destination}: the queue is full, so new events are dropped and counted. "
            f"Restore the destination, or raise sending_queue.{setting}."
        )
