"""What a sender asks of the place where one destination's payloads wait.

A queue is a log that is read in order and settled in any order. A payload stays in it until it is
settled or buried, so whatever was only taken comes again after a restart or a `rewind`. One thread
makes all of these calls. None of them raises for a passing fault, and none waits for new payloads.
"""

from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct

from spanferry.model.payloads import Payload


class QueueItem(Struct, gc=False):
    payload: Payload
    item_id: int  # the queue's own name for it
    maybe_sent: bool = False  # someone may have sent it before, such as a process that then died
    retried: bool = False  # it was a dead letter, which `spanferry queue retry` put back


class Queue(Protocol):
    stale: bool  # items that were taken may have been taken away; the reader must `rewind`

    def take(self) -> Sequence[QueueItem]:
        """The next items in order, a few hundred or about a megabyte at most. Empty if there are none."""

    def unread(self) -> int:
        """How many items `take` has yet to give. It may be too high, but not too low, and 0 is exact."""

    def ack(self, item_ids: Sequence[int]) -> None:
        """The destination has these. Tickets that were taken away are ignored."""

    def dead_letter(self, item: QueueItem, reason: str) -> None:
        """Settle an item, and keep it as a dead letter."""

    def rewind(self) -> None:
        """Clear `stale`, and give all that is unsettled again. No request is in flight at this call."""
