"""Puts data of any size into Kafka records, and takes it out again."""

import os
from typing import TypeVar

from google.protobuf.message import DecodeError, Message
from msgspec import Struct

from spanferry.errors import InputError, StateError
from spanferry.protos.kafka_pb2 import Envelope

FORMAT_VERSION = 1

# Parts whose writer has died are given up after both of these, as writers' clocks may disagree.
_ABANDONED_AFTER_MS = 600_000
_ABANDONED_AFTER_RECORDS = 10_000
_Message = TypeVar("_Message", bound=Message)


class Record(Struct):
    """What one writer sent, whole."""

    data: bytes
    start: int  # the offset of its first part
    offset: int  # and of its last
    time_ms: int


def wrap(data: bytes, part_size: int, expected_offset: int | None = None) -> list[bytes]:
    starts = range(0, len(data) or 1, part_size)
    whole = os.urandom(8) if len(starts) > 1 else b""
    return [
        Envelope(
            format_version=FORMAT_VERSION,
            data=data[start : start + part_size],
            parts=len(starts),
            part=part,
            whole=whole,
            expected_offset=None if expected_offset is None else expected_offset + part,
        ).SerializeToString()
        for part, start in enumerate(starts)
    ]


def parse(kind: type[_Message], data: bytes) -> _Message:
    try:
        return kind.FromString(data)
    except DecodeError:
        raise InputError("it is damaged, or not spanferry's") from None


class _Partial(Struct):
    start: int
    time_ms: int
    parts: dict[int, bytes] = {}


class ChunkAssembler:
    """Reads one partition, where the parts of different writers may be mixed."""

    def __init__(self) -> None:
        self._partial: dict[bytes, _Partial] = {}

    @property
    def oldest(self) -> int | None:
        """The offset of the first part that still waits for its fellows."""
        return next((partial.start for partial in self._partial.values()), None)

    def add(self, value: bytes, offset: int, time_ms: int) -> Record | None:
        """Raises `InputError` for a record that can be skipped, and `StateError` for one that must not."""
        envelope = parse(Envelope, value)
        if envelope.format_version > FORMAT_VERSION:
            raise StateError(
                f"a record has format {envelope.format_version}, and this version of spanferry "
                f"reads up to {FORMAT_VERSION}: upgrade spanferry"
            )
        if envelope.part >= envelope.parts or not envelope.format_version:
            raise InputError("it is not spanferry's")
        if self._partial:
            self._forget_abandoned(offset, time_ms)
        if envelope.HasField("expected_offset") and envelope.expected_offset != offset:
            return None
        if envelope.parts == 1:
            return Record(envelope.data, offset, offset, time_ms)
        partial = self._partial.setdefault(envelope.whole, _Partial(offset, time_ms))
        partial.parts[envelope.part] = envelope.data
        if len(partial.parts) < envelope.parts:
            return None
        del self._partial[envelope.whole]
        data = b"".join(part for _, part in sorted(partial.parts.items()))
        return Record(data, partial.start, offset, time_ms)

    def _forget_abandoned(self, offset: int, time_ms: int) -> None:
        whole, first = next(iter(self._partial.items()))
        if time_ms - first.time_ms > _ABANDONED_AFTER_MS and offset - first.start > _ABANDONED_AFTER_RECORDS:
            del self._partial[whole]
