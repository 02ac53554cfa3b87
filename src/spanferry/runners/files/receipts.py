"""The receipts of one destination: one for every payload that `spanferry send` has ever queued for it.

- A receipt is written by the commit that queues its payload, and outlives the payload.
- Between runs, a receipt that says SENT means that the destination has the payload. `RunQueue` sees to that.
- `--resend` begins a new round, in which older receipts do not count. It lasts until such a run has got to
  its end, so that it too can be interrupted.
"""

from pathlib import Path

from spanferry.errors import StateError, UnavailableError
from spanferry.storage.formats.entries import RECEIPT, ROUND, Entries
from spanferry.storage.formats.receipts import (
    Receipt,
    decode_receipt,
    decode_round,
    encode_receipt,
    encode_round,
)
from spanferry.storage.sqlite.store import SqliteStore
from spanferry.storage.store import Changes
from spanferry.translation.outputs import Payloads


class ReceiptStore:
    """The receipts of one destination. Any thread may use it. Each method may raise `StateError`."""

    def __init__(self, store: SqliteStore, folder: Path) -> None:
        self._store = store
        self._folder = folder
        record = store.entry(ROUND, "")
        self._round, self._was_unfinished = decode_round(record) if record else (0, False)
        self._first_round = 0  # the earliest whose receipts count

    def get(self, key: str) -> Receipt | None:
        if (record := self._store.entry(RECEIPT, key)) is None:
            return None
        receipt, round_number = decode_receipt(record)
        return receipt if round_number >= self._first_round else None

    def write(self, receipts: dict[str, Receipt], payloads: Payloads | None = None) -> None:
        """Store the receipts, and queue the payloads in the same commit."""
        entries: Entries = {
            (RECEIPT, key): encode_receipt(each, self._round) for key, each in receipts.items()
        }
        self._commit(Changes(entries=entries, payloads=payloads or {}))

    def begin_resend(self) -> None:
        """Begin a new round, or go on with one that was interrupted."""
        self._first_round = self._round = self._round + (not self._was_unfinished)
        self._write_round(unfinished=True)

    def finish_resend(self) -> None:
        self._write_round(unfinished=False)

    def _write_round(self, *, unfinished: bool) -> None:
        self._commit(Changes(entries={(ROUND, ""): encode_round(self._round, unfinished=unfinished)}))

    def _commit(self, changes: Changes) -> None:
        try:
            self._store.commit(changes)
        except UnavailableError:
            raise StateError(
                f"Cannot write to {self._folder}. Make room there, and run the same command again."
            ) from None
