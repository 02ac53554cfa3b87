"""The part of a queue that is in memory, which `MemoryQueue` and `KafkaQueue` share."""

import threading
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

from spanferry.delivery.queue import QueueItem

_TAKE_COUNT = 256
_TAKE_BYTES = 1024 * 1024

Item = TypeVar("Item", bound=QueueItem)


class QueueBuffer(Generic[Item]):
    """A buffer of queue items, which are first unread, then taken by the sender, and then acked.

    A subclass adds the items, and decides what an ack and a dead letter do. It holds `_lock` while it
    does so.
    """

    def __init__(self) -> None:
        self.stale = False
        self._lock = threading.RLock()
        self._unread: deque[Item] = deque()
        self._unread_bytes = 0
        self._taken: dict[int, Item] = {}  # by item id, in order

    def take(self) -> list[Item]:
        items, size = [], 0
        with self._lock:
            for _ in range(min(len(self._unread), _TAKE_COUNT)):
                item = self._unread.popleft()
                self._taken[item.item_id] = item
                items.append(item)
                size += len(item.payload.body)
                if size >= _TAKE_BYTES:
                    break
            self._unread_bytes -= size
        return items

    def unread(self) -> int:
        return len(self._unread)

    def rewind(self) -> None:
        with self._lock:
            for item in self._taken.values():
                item.maybe_sent = True
            self._unread.extendleft(reversed(self._taken.values()))
            self._unread_bytes += body_bytes(self._taken.values())
            self._taken.clear()
            self.stale = False

    def _append(self, items: Sequence[Item]) -> int:
        """Add items to the end, and return the size of their bodies."""
        size = body_bytes(items)
        self._unread += items
        self._unread_bytes += size
        return size


def body_bytes(items: Iterable[QueueItem]) -> int:
    return sum([len(item.payload.body) for item in items])
