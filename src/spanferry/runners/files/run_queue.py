"""The queue of one destination, for one run of `spanferry send`.

What a run leaves in the queue is withdrawn, not kept for the next. The files can make it again, and the next
run may be for other files, or may allow less content. Dead letters that `spanferry queue retry` has put back
stay, since the user asked for them.
"""

from collections.abc import Sequence
from contextlib import suppress

from spanferry.delivery.queue import QueueItem
from spanferry.errors import StateError
from spanferry.runners.files.receipts import ReceiptStore
from spanferry.storage.formats.receipts import Receipt, ReceiptStatus, receipt_key_of
from spanferry.storage.sqlite.queue import SqliteQueue


class RunQueue:
    """A queue on disk that corrects the receipts of the payloads that are not delivered.

    Making one withdraws what a killed run has left.
    """

    def __init__(self, queue: SqliteQueue, receipts: ReceiptStore) -> None:
        self._queue = queue
        self._receipts = receipts
        self._maybe_sent: set[str] = set()  # receipt keys
        self._halted = False
        self._withdraw_unsent(retried=ReceiptStatus.SENT)

    # For the thread that converts

    @property
    def waiting(self) -> int:
        return self._queue.waiting

    def mark_maybe_sent(self, key: str) -> None:
        """Have the sender look for this payload first, at a destination that can tell what it has."""
        self._maybe_sent.add(key)

    def halt(self) -> None:
        """Give the sender no more payloads."""
        self._halted = True

    def close(self) -> None:
        with suppress(StateError):  # the next run does it
            self._withdraw_unsent(retried=ReceiptStatus.REFUSED)

    # For the sender

    @property
    def stale(self) -> bool:
        return self._queue.stale

    @stale.setter
    def stale(self, stale: bool) -> None:
        self._queue.stale = stale

    def take(self) -> Sequence[QueueItem]:
        items = [] if self._halted else self._queue.take()
        for item in items if self._maybe_sent else ():
            item.maybe_sent |= receipt_key_of(item.payload) in self._maybe_sent
        return items

    def unread(self) -> int:
        return 0 if self._halted else self._queue.unread()

    def ack(self, item_ids: Sequence[int]) -> None:
        self._queue.ack(item_ids)

    def dead_letter(self, item: QueueItem, reason: str) -> None:
        with suppress(StateError):  # the dead letter itself is enough to keep it from being lost
            key = receipt_key_of(item.payload)
            self._receipts.write({key: self._with_status(key, ReceiptStatus.REFUSED)})
        self._queue.dead_letter(item, reason)

    def rewind(self) -> None:
        self._queue.rewind()

    def _withdraw_unsent(self, *, retried: ReceiptStatus) -> None:
        """Empty the queue but for the dead letters that were put back, whose receipts get this status."""
        self._queue.rewind()
        while items := self._queue.take():
            receipts, withdrawn = {}, []
            for item in items:
                key = receipt_key_of(item.payload)
                if item.retried:
                    receipts[key] = self._with_status(key, retried)
                else:
                    receipts[key] = Receipt(ReceiptStatus.WITHDRAWN)
                    withdrawn.append(item.item_id)
            self._receipts.write(receipts)
            self._queue.ack(withdrawn)
        self._queue.rewind()

    def _with_status(self, key: str, status: ReceiptStatus) -> Receipt:
        earlier = self._receipts.get(key)
        return Receipt(status, earlier.session if earlier else "")
