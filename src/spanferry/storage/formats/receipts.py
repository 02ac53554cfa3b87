"""The records in which `spanferry send` keeps what it has sent, and the folder that holds them."""

import re
import struct
from enum import IntEnum
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple

from spanferry.model.payloads import Ordering, Payload
from spanferry.settings.exporters import ExporterSettings

SEND_FOLDER = "send"  # inside the state folder

_RECEIPT_HEAD = struct.Struct(">BI")  # its status and its round; its session follows
_ROUND = struct.Struct(">I?")  # its number, and whether it is unfinished


class ReceiptStatus(IntEnum):
    """The outcome that a receipt records. The numbers are stored."""

    SENT = 0
    WITHDRAWN = 1  # it was still queued when its run ended, and may have been on its way
    REFUSED = 2  # it became a dead letter


class Receipt(NamedTuple):
    """The record that a payload has been queued for a destination."""

    status: ReceiptStatus
    session: str = ""  # the `step` of its session's start and end, if the destination is sent those


def encode_receipt(receipt: Receipt, round_number: int) -> bytes:
    return _RECEIPT_HEAD.pack(receipt.status, round_number) + receipt.session.encode()


def decode_receipt(record: bytes) -> tuple[Receipt, int]:
    """Return the receipt, and the number of the round that wrote it."""
    status, round_number = _RECEIPT_HEAD.unpack_from(record)
    return Receipt(ReceiptStatus(status), record[_RECEIPT_HEAD.size :].decode()), round_number


def encode_round(number: int, *, unfinished: bool) -> bytes:
    return _ROUND.pack(number, unfinished)


def decode_round(record: bytes) -> tuple[int, bool]:
    """Return the round's number, and whether it is unfinished."""
    number, unfinished = _ROUND.unpack(record)
    return number, unfinished


def receipt_key(step: str, *, end: bool) -> str:
    return f"{step}:end" if end else step


def receipt_key_of(payload: Payload) -> str:
    """Return a key that ignores the content, which another export or setting may give differently."""
    return receipt_key(payload.step, end=payload.ordering in (Ordering.FOLLOWS, Ordering.CLOSES))


def receipts_folder(state_dir: Path, name: str, exporter: ExporterSettings) -> Path:
    """Return an exporter's own folder. Its name counts too, since one address may serve two accounts."""
    digest = blake2b(f"{name} {exporter.endpoint.rstrip('/')}".encode(), digest_size=6).hexdigest()
    return state_dir / SEND_FOLDER / f"{re.sub('[^a-z0-9]+', '-', name.lower())[:40]}-{digest}"
