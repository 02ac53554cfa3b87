"""OTLP in protobuf: requests alone, or each after its length as in the Collector's file exporter."""

import io
from collections.abc import Iterator
from itertools import count

import zstandard
from google.protobuf.message import DecodeError

from spanferry.errors import InputError
from spanferry.protos import otlp_wire_pb2 as wire
from spanferry.sources.files.chunks import Chunks, as_file
from spanferry.sources.files.inputs import ZSTD_MAGIC, unzstd
from spanferry.sources.files.records import MAX_RECORD_SIZE, TOO_LONG, Item, Place, Problem, Request
from spanferry.sources.otlp import json, protobuf
from spanferry.sources.otlp.decoded import Decoded

_GROUP = b"\x0a"  # the tag of a request's only field
_SCOPES = b"\x12"  # the tag of a group's scopes, and a byte that text never has
_REQUEST_STARTS = (_GROUP, b'{"', ZSTD_MAGIC)


def is_framed(head: bytes) -> bool:
    while head.startswith(bytes(4)):  # an empty request
        head = head[4:]
    return head[:1] < b"\x09" and head[4:].startswith(_REQUEST_STARTS)


def is_protobuf(head: bytes) -> bool:
    return head.startswith(_GROUP) and _SCOPES in head


def read_frames(name: str, chunks: Chunks) -> Iterator[Item]:
    file = as_file(chunks)
    for number in count(1):
        if not (prefix := file.read(4)):
            return
        yield from _read_request(file, b"", int.from_bytes(prefix), Place(name, number))


def read_protobuf(name: str, chunks: Chunks) -> Iterator[Item]:
    """One resource's group at a time, each of which is a request in itself."""
    file = as_file(chunks)
    for number in count(1):
        if not (prefix := file.read(1)):
            return
        if prefix != _GROUP:
            yield Problem(Place(name, number), "this is not OTLP protobuf, so the rest is skipped")
            return
        size = 0
        for shift in range(0, 35, 7):
            prefix += file.read(1)
            size |= (prefix[-1] & 0x7F) << shift
            if prefix[-1] < 0x80:
                break
        yield from _read_request(file, prefix, size, Place(name, number))


def _read_request(file: io.BufferedReader, prefix: bytes, size: int, place: Place) -> Iterator[Item]:
    try:
        if size > MAX_RECORD_SIZE:
            while size > 0 and file.read(min(size, 1 << 20)):
                size -= 1 << 20
            raise InputError(TOO_LONG)
        data = prefix + file.read(size)
        if data.startswith(ZSTD_MAGIC):
            data = _decompress(data)
        decoded = json.decode(data) if data.startswith(b"{") else _decode(data)
    except InputError as error:
        yield Problem(place, str(error))
        return
    yield Request(decoded.batch, len(data))
    for reason in decoded.rejected:
        yield Problem(place, f"a record is left out: {reason}")


def _decompress(frame: bytes) -> bytes:
    data = bytearray()
    try:
        for chunk in unzstd(iter([frame])):
            data += chunk
            if len(data) > MAX_RECORD_SIZE:
                raise InputError(TOO_LONG)
    except (zstandard.ZstdError, EOFError) as error:
        raise InputError(f"cannot be decompressed: {error}") from None
    return bytes(data)


def _decode(data: bytes) -> Decoded:
    """A file does not say which signal a request holds, but spans and log records keep their times apart."""
    try:
        groups = wire.Request.FromString(data).groups
    except DecodeError:
        raise InputError("this is not an OTLP request in protobuf, or it is cut short") from None
    for item in (item for group in groups for scope in group.scopes for item in scope.items):
        try:
            span = wire.Span.FromString(item)
            if span.start_time_unix_nano or (len(span.trace_id), len(span.span_id)) == (16, 8):
                return protobuf.read_groups(span_groups=groups)
            record = wire.LogRecord.FromString(item)
            if record.time_unix_nano or record.observed_time_unix_nano:
                return protobuf.read_groups(log_groups=groups)
        except DecodeError:
            continue
    return protobuf.read_groups()  # metrics
