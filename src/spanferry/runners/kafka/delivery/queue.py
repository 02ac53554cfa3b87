"""The queue between one destination's consumer and its sender."""

import time
from collections import deque
from collections.abc import Sequence, Set

from spanferry.delivery.queue import QueueItem
from spanferry.runners.kafka.delivery.progress import PendingPayload
from spanferry.storage.formats.payloads import DeadLetter
from spanferry.storage.queue_buffer import QueueBuffer, body_bytes

_READ_AHEAD_COUNT = 4000
_READ_AHEAD_BYTES = 8 * 1024 * 1024


class KafkaQueue(QueueBuffer[PendingPayload]):
    """The payloads read from Kafka, and the sender's verdicts that are not yet written there."""

    def __init__(self) -> None:
        super().__init__()
        self._next_id = 0
        self._revoked: set[int] = set()  # partitions whose payloads the sender has yet to give up
        self._acked: list[PendingPayload] = []
        self._dead_letters: list[tuple[PendingPayload, DeadLetter]] = []

    # For the sender

    def ack(self, item_ids: Sequence[int]) -> None:
        with self._lock:
            self._acked += [self._taken.pop(item_id) for item_id in item_ids if item_id in self._taken]

    def dead_letter(self, item: QueueItem, reason: str) -> None:
        with self._lock:
            if pending := self._taken.pop(item.item_id, None):
                self._dead_letters.append((pending, DeadLetter(item.payload, reason, time.time())))

    def rewind(self) -> None:
        with self._lock:
            revoked, self._revoked = self._revoked, set()
            self._taken = {id_: item for id_, item in self._taken.items() if item.partition not in revoked}
            super().rewind()

    # For the consumer

    @property
    def has_room(self) -> bool:
        return len(self._unread) < _READ_AHEAD_COUNT and self._unread_bytes < _READ_AHEAD_BYTES

    def append(self, items: Sequence[PendingPayload]) -> None:
        """Give the items their ids, and add them to the end."""
        with self._lock:
            for item_id, item in enumerate(items, self._next_id):
                item.item_id = item_id
            self._next_id += len(items)
            self._append(items)

    def revoke(self, partitions: Set[int]) -> None:
        """Take back these partitions' payloads. Once `stale` is false, none is in flight or will be sent."""
        with self._lock:
            self._unread = deque([item for item in self._unread if item.partition not in partitions])
            self._unread_bytes = body_bytes(self._unread)
            if any(item.partition in partitions for item in self._taken.values()):
                self._revoked |= partitions
                self.stale = True

    def take_verdicts(self) -> tuple[list[PendingPayload], list[tuple[PendingPayload, DeadLetter]]]:
        """Return the acks and the dead letters since the last call."""
        with self._lock:
            verdicts, self._acked, self._dead_letters = (self._acked, self._dead_letters), [], []
        return verdicts

    def size(self) -> tuple[int, int]:
        """Return the count and the bytes of the payloads here that have no verdict."""
        with self._lock:
            return len(self._unread) + len(self._taken), self._unread_bytes + body_bytes(self._taken.values())
