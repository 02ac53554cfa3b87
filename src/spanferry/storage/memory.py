"""The store of an exporter that has no state folder. What it holds ends with the process."""

import time
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence

from spanferry.delivery.queue import QueueItem
from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.model.payloads import Payload
from spanferry.settings.sending import QueueSettings
from spanferry.storage.overflow import OverflowPolicy, count_queued, watch_queue
from spanferry.storage.queue_buffer import QueueBuffer
from spanferry.storage.store import Changes

_OVERHEAD = 400  # bytes of Python objects around each body
_LOGGED_DEAD_LETTERS = 10


class MemoryQueue(QueueBuffer[QueueItem]):
    """One destination's queue in memory.

    Traces are buffered for minutes and then released at once, which can overfill the queue of a healthy
    destination. So unless that is failing, the queue may pass its budget by `spare_bytes` and its largest
    append.
    """

    def __init__(
        self, name: str, settings: QueueSettings, spare_bytes: int, diagnostics: Diagnostics
    ) -> None:
        super().__init__()
        self.waiting = 0
        self.bytes = 0
        self._name = name
        self._diagnostics = diagnostics
        self._budget = settings.max_memory_bytes
        self._spare_bytes = spare_bytes
        self._largest_append = 0  # since the queue was last within its budget
        self._overflow_policy = OverflowPolicy(settings.max_memory_bytes, _OVERHEAD)
        self._append_times: deque[tuple[int, float]] = deque()  # the next id after each append, and its time
        self._next_id = 0
        self._dead_letters = 0
        watch_queue(self, name, diagnostics)

    @property
    def oldest(self) -> float | None:
        with self._lock:
            return self._append_times[0][1] if self._append_times else None

    def append(self, offered: Sequence[Payload]) -> None:
        payloads = self._overflow_policy.admit(offered, self.bytes - self._allowance(offered))
        count_queued(self._diagnostics, self._name, len(offered), len(payloads), "max_memory_bytes")
        if not payloads:
            return
        with self._lock:
            first_id, self._next_id = self._next_id, self._next_id + len(payloads)
            size = self._append(list(map(QueueItem, payloads, range(first_id, self._next_id))))
            self._append_times.append((self._next_id, time.time()))
            self.waiting += len(payloads)
            self.bytes += size + _OVERHEAD * len(payloads)

    def ack(self, item_ids: Sequence[int]) -> None:
        with self._lock:
            sizes = [len(self._taken.pop(item_id).payload.body) for item_id in item_ids]
            self.waiting -= len(sizes)
            self.bytes -= sum(sizes) + _OVERHEAD * len(sizes)
            oldest = next(iter(self._taken), self._unread[0].item_id if self._unread else self._next_id)
            while self._append_times and self._append_times[0][0] <= oldest:
                self._append_times.popleft()

    def dead_letter(self, item: QueueItem, reason: str) -> None:
        """Log the dead letter and drop it, since no command could reach it in this process's memory."""
        self.ack([item.item_id])
        self._dead_letters += 1
        if self._dead_letters <= _LOGGED_DEAD_LETTERS or self._dead_letters.bit_count() == 1:
            log.warning(
                "%s: gave up on %s %s (%d so far; a state folder would keep them): %s",
                self._name,
                item.payload.kind,
                printable(item.payload.step),
                self._dead_letters,
                printable(reason),
            )

    def _allowance(self, offered: Sequence[Payload]) -> int:
        """Return by how many bytes the queue may pass its budget."""
        size = sum([len(payload.body) for payload in offered]) + _OVERHEAD * len(offered)
        self._largest_append = max(size, self._largest_append if self.bytes > self._budget else 0)
        return 0 if self._name in self._diagnostics.problems() else self._spare_bytes + self._largest_append


class MemoryStore:
    """A store that has only queues, in memory. It stores no spans and no entries."""

    durable = False

    def __init__(
        self, queues: Mapping[str, QueueSettings], diagnostics: Diagnostics, spare_bytes: int = 0
    ) -> None:
        self._queues = {
            name: MemoryQueue(name, own, spare_bytes, diagnostics) for name, own in queues.items()
        }
        self._prepared: dict[str, list[Payload]] = defaultdict(list)

    def prepare(self, payloads: Mapping[str, Sequence[Payload]]) -> None:
        for destination, offered in payloads.items():
            self._prepared[destination] += offered

    def commit(self, changes: Changes) -> None:
        self.prepare(changes.payloads)
        while self._prepared:
            destination, payloads = self._prepared.popitem()
            self._queues[destination].append(payloads)

    def refusal(self) -> str | None:
        return None

    def buffered_spans(self) -> Iterator[tuple[str, bytes]]:
        return iter(())

    def set_aside(self, min_bytes: int) -> int:
        return 0

    def entries(self, kind: str) -> Iterator[bytes]:
        return iter(())

    def queue(self, destination: str) -> MemoryQueue:
        return self._queues[destination]

    def close(self) -> None:
        """There is nothing to release."""
