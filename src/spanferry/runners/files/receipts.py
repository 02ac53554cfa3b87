"""One destination's queue, with a receipt for every payload that has ever been in it.

- A receipt is written by the commit that queues its payload, and outlives the payload.
- What a run leaves in the queue is withdrawn, not kept for the next. The files can make it again, and the
  next run may be for other files, or may allow less content.
  Dead letters that `spanferry queue retry` has put back stay, since the user asked for them.
- So between runs, a receipt that says SENT means that the destination has the payload.
- `--resend` begins a new round, in which older receipts do not count. It lasts until such a run has got to
  its end, so that it too can be interrupted.
"""

import re
import struct
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple

from spanferry.delivery.queue import QueueItem
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import StateError, UnavailableError
from spanferry.model.payloads import Ordering, Payload
from spanferry.settings.exporters import ExporterSettings
from spanferry.settings.sending import QueueSettings
from spanferry.storage.sqlite.store import SqliteStore
from spanferry.storage.store import Changes

# These are stored. A note's kind has the version of its key and its record.
_RECEIPT = "receipt/1"
_RECEIPT_HEAD = struct.Struct(">BI")  # its fate and its round; its session follows
_ROUND = "round/1"
_ROUND_RECORD = struct.Struct(">I?")  # its number, and whether it is unfinished


class ReceiptStatus(IntEnum):
    """The numbers are stored."""

    SENT = 0
    WITHDRAWN = 1  # it may have been on its way when its run ended
    REFUSED = 2  # it became a dead letter


class Receipt(NamedTuple):
    fate: ReceiptStatus
    session: str = ""  # the `step` of the marks between which it went, if the destination has any


def receipt_key(step: str, *, end: bool) -> str:
    return f"{step}:end" if end else step


def key_of(payload: Payload) -> str:
    """It says nothing of the content, which another export or another setting may give differently."""
    return receipt_key(payload.step, end=payload.ordering in (Ordering.FOLLOWS, Ordering.CLOSES))


def receipts_folder(state_dir: Path, name: str, exporter: ExporterSettings) -> Path:
    """The name counts too, since two exporters may reach two accounts at one address."""
    digest = blake2b(f"{name} {exporter.endpoint.rstrip('/')}".encode(), digest_size=6).hexdigest()
    return state_dir / "send" / f"{re.sub('[^a-z0-9]+', '-', name.lower())[:40]}-{digest}"


class ReceiptStore:
    """Its `Queue` methods are for the sender's thread, and the others for the one that converts."""

    def __init__(self, folder: Path, name: str, diagnostics: Diagnostics, *, resend: bool) -> None:
        self._folder = folder
        self._name = name
        # Whatever the exporter's settings allow a live queue, this one drops nothing.
        self._store = SqliteStore(folder, {name: QueueSettings()}, diagnostics)
        self._queue = self._store.queue(name)
        self._maybe_sent: set[str] = set()
        self._halted = False
        self._resend = resend
        self._counts_from = 0  # the earliest round whose receipts count
        try:
            record = self._store.note(_ROUND, "")
            self._round, unfinished = _ROUND_RECORD.unpack(record) if record else (0, False)
            self._withdraw_leftovers(retried=ReceiptStatus.SENT)
            if resend:
                self._counts_from = self._round = self._round + (not unfinished)
                self._write_round(unfinished=True)
        except BaseException:
            self._store.close()
            raise

    @property
    def waiting(self) -> int:
        return self._queue.waiting

    def receipt(self, key: str) -> Receipt | None:
        if (record := self._store.note(_RECEIPT, key)) is None:
            return None
        fate, round_ = _RECEIPT_HEAD.unpack_from(record)
        session = record[_RECEIPT_HEAD.size :].decode()
        return Receipt(ReceiptStatus(fate), session) if round_ >= self._counts_from else None

    def doubt(self, key: str) -> None:
        """Have the sender ask for this payload first, where the destination can tell what it has."""
        self._maybe_sent.add(key)

    def append(self, payloads: list[Payload], receipts: dict[str, Receipt]) -> None:
        self._write(receipts, {self._name: payloads})

    def note_all_settled(self) -> None:
        if self._resend:
            self._write_round(unfinished=False)

    def halt(self) -> None:
        """Give the sender no more."""
        self._halted = True

    def close(self) -> None:
        try:
            with suppress(StateError):  # the next run does it
                self._withdraw_leftovers(retried=ReceiptStatus.REFUSED)
        finally:
            self._store.close()

    @property
    def stale(self) -> bool:
        return self._queue.stale

    @stale.setter
    def stale(self, stale: bool) -> None:
        self._queue.stale = stale

    def take(self) -> Sequence[QueueItem]:
        items = [] if self._halted else self._queue.take()
        for item in items if self._maybe_sent else ():
            item.maybe_sent |= key_of(item.payload) in self._maybe_sent
        return items

    def unread(self) -> int:
        return 0 if self._halted else self._queue.unread()

    def ack(self, item_ids: Sequence[int]) -> None:
        self._queue.ack(item_ids)

    def dead_letter(self, item: QueueItem, reason: str) -> None:
        with suppress(StateError):  # the dead letter itself is enough to keep it from being lost
            key = key_of(item.payload)
            receipt = self.receipt(key) or Receipt(ReceiptStatus.SENT)
            self._write({key: receipt._replace(fate=ReceiptStatus.REFUSED)})
        self._queue.dead_letter(item, reason)

    def rewind(self) -> None:
        self._queue.rewind()

    def _withdraw_leftovers(self, *, retried: ReceiptStatus) -> None:
        """Empty the queue but for the dead letters that were put back, whose receipts get this fate."""
        self._queue.rewind()
        while items := self._queue.take():
            receipts, withdrawn = {}, []
            for item in items:
                key = key_of(item.payload)
                if item.retried:
                    receipts[key] = (self.receipt(key) or Receipt(retried))._replace(fate=retried)
                else:
                    receipts[key] = Receipt(ReceiptStatus.WITHDRAWN)
                    withdrawn.append(item.item_id)
            self._write(receipts)
            self._queue.ack(withdrawn)
        self._queue.rewind()

    def _write(self, receipts: dict[str, Receipt], payloads: dict[str, list[Payload]] | None = None) -> None:
        notes: dict[tuple[str, str], bytes | None] = {
            (_RECEIPT, key): _RECEIPT_HEAD.pack(fate, self._round) + session.encode()
            for key, (fate, session) in receipts.items()
        }
        self._commit(Changes(notes=notes, payloads=payloads or {}))

    def _write_round(self, *, unfinished: bool) -> None:
        self._commit(Changes(notes={(_ROUND, ""): _ROUND_RECORD.pack(self._round, unfinished)}))

    def _commit(self, changes: Changes) -> None:
        try:
            self._store.commit(changes)
        except UnavailableError:
            raise StateError(
                f"Cannot write to {self._folder}. Make room there, and run the same command again."
            ) from None
