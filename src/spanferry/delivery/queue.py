"""The interface between a sender and the queue in which one destination's payloads wait.

A queue is a log that is read in order and acked in any order. A payload stays in it until it is acked or
becomes a dead letter, so whatever was only taken comes again after a restart or a `rewind`. One thread
makes all of these calls. None of them raises for a transient fault, and none waits for new payloads.
"""

from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct

from spanferry.model.payloads import Payload


class QueueItem(Struct, gc=False):
    """A queue item is a payload as it is read from a queue."""

    payload: Payload
    item_id: int  # chosen by the queue
    maybe_sent: bool = False  # someone may have sent it before, such as a process that then died
    retried: bool = False  # it was a dead letter, which `spanferry queue retry` put back


class PayloadQueue(Protocol):
    """A payload queue holds one destination's payloads until they are acked, in memory, SQLite or Kafka."""

    stale: bool  # items that were taken may have been removed since; the reader must `rewind`

    def take(self) -> Sequence[QueueItem]:
        """Return the next items in order, if any: a few hundred or about a megabyte at most."""

    def unread(self) -> int:
        """Return how many items `take` has yet to give. It may be too high, never too low; 0 is exact."""

    def ack(self, item_ids: Sequence[int]) -> None:
        """Remove items that the destination has. The ids of items that are already gone are ignored."""

    def dead_letter(self, item: QueueItem, reason: str) -> None:
        """Ack an item, and keep it as a dead letter."""

    def rewind(self) -> None:
        """Clear `stale`, and give all that is not acked again. No request is in flight at this call."""
