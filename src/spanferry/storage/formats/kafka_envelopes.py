"""The envelope round every Kafka record. Data that is too large for one record is written in parts."""

import os
from typing import TypeVar

from google.protobuf.message import DecodeError, Message
from msgspec import Struct

from spanferry.errors import InputError, StateError
from spanferry.protos.kafka_pb2 import Envelope
from spanferry.storage.formats.versions import KAFKA_VERSION

# Parts whose writer has died are given up after both of these, as writers' clocks may disagree.
_ABANDONED_AFTER_MS = 600_000
_ABANDONED_AFTER_RECORDS = 10_000
_Message = TypeVar("_Message", bound=Message)


class KafkaRecord(Struct):
    """One whole record, joined from its parts if it had several."""

    data: bytes
    first_offset: int  # of its first part
    offset: int  # of its last part
    time_ms: int


def to_envelopes(data: bytes, part_size: int, expected_offset: int | None = None) -> list[bytes]:
    """Return the values to write: an envelope for each part of the data."""
    starts = range(0, len(data) or 1, part_size)
    record_id = os.urandom(8) if len(starts) > 1 else b""
    return [
        Envelope(
            format_version=KAFKA_VERSION,
            data=data[start : start + part_size],
            parts=len(starts),
            part=part,
            record_id=record_id,
            expected_offset=None if expected_offset is None else expected_offset + part,
        ).SerializeToString()
        for part, start in enumerate(starts)
    ]


def parse_message(kind: type[_Message], data: bytes) -> _Message:
    try:
        return kind.FromString(data)
    except DecodeError:
        raise InputError("it is damaged, or not spanferry's") from None


class _IncompleteRecord(Struct):
    first_offset: int
    time_ms: int
    parts: dict[int, bytes] = {}


class ChunkAssembler:
    """The reader of one partition's envelopes, which joins parts. Those of several writers may be mixed."""

    def __init__(self) -> None:
        self._incomplete: dict[bytes, _IncompleteRecord] = {}

    @property
    def first_incomplete(self) -> int | None:
        """The first offset of the earliest record that still lacks parts."""
        return next((incomplete.first_offset for incomplete in self._incomplete.values()), None)

    def add(self, value: bytes, offset: int, time_ms: int) -> KafkaRecord | None:
        """Return the record that this envelope completes, if any.

        Raises `InputError` for a record that can be skipped, and `StateError` for one that must not be.
        """
        envelope = parse_message(Envelope, value)
        if envelope.format_version > KAFKA_VERSION:
            raise StateError(
                f"a record has format {envelope.format_version}, and this version of spanferry "
                f"reads up to {KAFKA_VERSION}: upgrade spanferry"
            )
        if envelope.part >= envelope.parts or not envelope.format_version:
            raise InputError("it is not spanferry's")
        if self._incomplete:
            self._forget_abandoned(offset, time_ms)
        if envelope.HasField("expected_offset") and envelope.expected_offset != offset:
            return None
        if envelope.parts == 1:
            return KafkaRecord(envelope.data, offset, offset, time_ms)
        incomplete = self._incomplete.setdefault(envelope.record_id, _IncompleteRecord(offset, time_ms))
        incomplete.parts[envelope.part] = envelope.data
        if len(incomplete.parts) < envelope.parts:
            return None
        del self._incomplete[envelope.record_id]
        data = b"".join(part for _, part in sorted(incomplete.parts.items()))
        return KafkaRecord(data, incomplete.first_offset, offset, time_ms)

    def _forget_abandoned(self, offset: int, time_ms: int) -> None:
        record_id, first = next(iter(self._incomplete.items()))
        age_ms, distance = time_ms - first.time_ms, offset - first.first_offset
        if age_ms > _ABANDONED_AFTER_MS and distance > _ABANDONED_AFTER_RECORDS:
            del self._incomplete[record_id]
