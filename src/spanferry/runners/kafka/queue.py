"""Where one destination's sender meets its feeder: the payloads that have been read from Kafka."""

import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence, Set
from itertools import count

from spanferry.delivery.queue import QueueItem
from spanferry.runners.kafka.progress import PendingPayload
from spanferry.storage.formats.payloads import DeadLetter

_TAKE_COUNT = 256
_TAKE_BYTES = 1024 * 1024
_AHEAD_COUNT = 4000
_AHEAD_BYTES = 8 * 1024 * 1024


class KafkaQueue:
    def __init__(self) -> None:
        self.stale = False
        self._lock = threading.Lock()
        self._item_ids = count()
        self._unread: deque[PendingPayload] = deque()
        self._unread_bytes = 0
        self._taken: dict[int, PendingPayload] = {}
        self._withdrawn: set[int] = set()  # partitions whose payloads the sender has yet to give up
        self._settled: list[PendingPayload] = []
        self._buried: list[tuple[PendingPayload, DeadLetter]] = []

    # The sender's side

    def take(self) -> list[QueueItem]:
        items: list[QueueItem] = []
        size = 0
        with self._lock:
            while self._unread and len(items) < _TAKE_COUNT and size < _TAKE_BYTES:
                item_id = next(self._item_ids)
                due = self._taken[item_id] = self._unread.popleft()
                items.append(QueueItem(due.payload, item_id, due.maybe_sent))
                size += len(due.payload.body)
            self._unread_bytes -= size
        return items

    def unread(self) -> int:
        return len(self._unread)

    def ack(self, item_ids: Sequence[int]) -> None:
        with self._lock:
            self._settled += [self._taken.pop(item_id) for item_id in item_ids if item_id in self._taken]

    def dead_letter(self, item: QueueItem, reason: str) -> None:
        with self._lock:
            if due := self._taken.pop(item.item_id, None):
                self._buried.append((due, DeadLetter(item.payload, reason, time.time())))

    def rewind(self) -> None:
        with self._lock:
            again = [due for due in self._taken.values() if due.partition not in self._withdrawn]
            for due in again:
                due.maybe_sent = True
            self._refill([*again, *self._unread])
            self._taken.clear()
            self._withdrawn.clear()
            self.stale = False

    # The feeder's side

    @property
    def has_room(self) -> bool:
        return len(self._unread) < _AHEAD_COUNT and self._unread_bytes < _AHEAD_BYTES

    def offer(self, dues: Sequence[PendingPayload]) -> None:
        with self._lock:
            self._unread += dues
            self._unread_bytes += _size(dues)

    def withdraw(self, partitions: Set[int]) -> None:
        """Once `stale` is false, none of their payloads is in flight, and none will be sent."""
        with self._lock:
            self._refill([due for due in self._unread if due.partition not in partitions])
            if any(due.partition in partitions for due in self._taken.values()):
                self._withdrawn |= partitions
                self.stale = True

    def take_verdicts(self) -> tuple[list[PendingPayload], list[tuple[PendingPayload, DeadLetter]]]:
        with self._lock:
            verdicts, self._settled, self._buried = (self._settled, self._buried), [], []
        return verdicts

    def size(self) -> tuple[int, int]:
        """The count and the bytes of all that is unsettled here."""
        with self._lock:
            return len(self._unread) + len(self._taken), self._unread_bytes + _size(self._taken.values())

    def _refill(self, dues: list[PendingPayload]) -> None:
        self._unread, self._unread_bytes = deque(dues), _size(dues)


def _size(dues: Iterable[PendingPayload]) -> int:
    return sum([len(due.payload.body) for due in dues])
