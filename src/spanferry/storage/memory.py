"""A store for an exporter without a state folder. What it holds ends with the process."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence

from spanferry.delivery.queue import QueueItem
from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.model.payloads import Payload
from spanferry.settings.sending import QueueSettings
from spanferry.storage.overflow import OverflowPolicy, count_queued, watch
from spanferry.storage.store import Changes

_OVERHEAD = 400  # bytes of Python objects around each body
_TAKE_COUNT = 256
_TAKE_BYTES = 1024 * 1024
_LOGGED_LETTERS = 10


class MemoryQueue:
    """One destination's queue in memory.

    Traces wait for minutes and then leave at once, and an idle destination is not to blame for that. So
    unless the destination is failing, the queue may pass its budget by `spare_bytes` and its largest append.
    """

    stale = False

    def __init__(
        self, name: str, settings: QueueSettings, spare_bytes: int, diagnostics: Diagnostics
    ) -> None:
        self.waiting = 0
        self.bytes = 0
        self._name = name
        self._diagnostics = diagnostics
        self._budget = settings.max_memory_bytes
        self._spare_bytes = spare_bytes
        self._largest_append = 0  # since the queue was last within its budget
        self._overflow_policy = OverflowPolicy(settings.max_memory_bytes, _OVERHEAD)
        self._lock = threading.Lock()
        self._unread: deque[QueueItem] = deque()
        self._taken: dict[int, QueueItem] = {}
        self._arrivals: deque[tuple[int, float]] = deque()  # the item_id after each append, and its time
        self._item_ids = 0
        self._letters = 0
        watch(self, name, diagnostics)

    @property
    def oldest(self) -> float | None:
        with self._lock:
            return self._arrivals[0][1] if self._arrivals else None

    def append(self, offered: Sequence[Payload]) -> None:
        payloads = self._overflow_policy.admit(offered, self.bytes - self._allowance(offered))
        count_queued(self._diagnostics, self._name, len(offered), len(payloads), "max_memory_bytes")
        if not payloads:
            return
        with self._lock:
            self._unread += map(QueueItem, payloads, range(self._item_ids, self._item_ids + len(payloads)))
            self._item_ids += len(payloads)
            self._arrivals.append((self._item_ids, time.time()))
            self.waiting += len(payloads)
            self.bytes += _size(payloads)

    def take(self) -> list[QueueItem]:
        items, room = [], _TAKE_BYTES
        with self._lock:
            for _ in range(min(len(self._unread), _TAKE_COUNT)):
                item = self._unread.popleft()
                self._taken[item.item_id] = item
                items.append(item)
                room -= len(item.payload.body)
                if room <= 0:
                    break
        return items

    def unread(self) -> int:
        return len(self._unread)

    def ack(self, item_ids: Sequence[int]) -> None:
        with self._lock:
            sizes = [len(self._taken.pop(item_id).payload.body) for item_id in item_ids]
            self.waiting -= len(sizes)
            self.bytes -= sum(sizes) + _OVERHEAD * len(sizes)
            oldest = next(iter(self._taken), self._unread[0].item_id if self._unread else self._item_ids)
            while self._arrivals and self._arrivals[0][0] <= oldest:
                self._arrivals.popleft()

    def dead_letter(self, item: QueueItem, reason: str) -> None:
        """No command can reach this process's memory, so the log is all that is kept of a dead letter."""
        self.ack([item.item_id])
        self._letters += 1
        if self._letters <= _LOGGED_LETTERS or self._letters.bit_count() == 1:
            log.warning(
                "%s: gave up on %s %s (%d so far; a state folder would keep them): %s",
                self._name,
                item.payload.kind,
                printable(item.payload.step),
                self._letters,
                printable(reason),
            )

    def rewind(self) -> None:
        with self._lock:
            for item in reversed(self._taken.values()):
                self._unread.appendleft(QueueItem(item.payload, item.item_id, maybe_sent=True))
            self._taken.clear()

    def _allowance(self, offered: Sequence[Payload]) -> int:
        self._largest_append = max(_size(offered), self._largest_append if self.bytes > self._budget else 0)
        return 0 if self._name in self._diagnostics.problems() else self._spare_bytes + self._largest_append


def _size(payloads: Sequence[Payload]) -> int:
    return sum([len(payload.body) for payload in payloads]) + _OVERHEAD * len(payloads)


class MemoryStore:
    durable = False

    def __init__(
        self, queues: Mapping[str, QueueSettings], diagnostics: Diagnostics, spare_bytes: int = 0
    ) -> None:
        self._queues = {
            name: MemoryQueue(name, own, spare_bytes, diagnostics) for name, own in queues.items()
        }
        self._staged: dict[str, list[Payload]] = defaultdict(list)

    def stage(self, payloads: Mapping[str, Sequence[Payload]]) -> None:
        for destination, offered in payloads.items():
            self._staged[destination] += offered

    def commit(self, changes: Changes) -> None:
        self.stage(changes.payloads)
        while self._staged:
            destination, payloads = self._staged.popitem()
            self._queues[destination].append(payloads)

    def refusal(self) -> str | None:
        return None

    def fragments(self) -> Iterator[tuple[str, bytes]]:
        return iter(())

    def set_aside(self, min_bytes: int) -> int:
        return 0

    def notes(self, kind: str) -> Iterator[bytes]:
        return iter(())

    def queue(self, destination: str) -> MemoryQueue:
        return self._queues[destination]

    def close(self) -> None:
        """There is nothing to release."""
