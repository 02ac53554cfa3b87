"""Reads OTLP protobuf: bare requests, or each after its length as the Collector writes them."""

import io
from collections.abc import Iterator
from functools import partial
from itertools import chain, count

from google.protobuf.message import DecodeError

from spanferry.errors import InputError
from spanferry.otlp import json
from spanferry.otlp.decoding import Decoded
from spanferry.otlp.protobuf import NOT_A_REQUEST, read_groups
from spanferry.otlp.splitting import read_varint, split_stream
from spanferry.protos import otlp_wire_pb2 as wire
from spanferry.sources.compression import CORRUPT, ZSTD_MAGIC, decompress
from spanferry.sources.files.chunks import Chunks, as_file, at_most, peek
from spanferry.sources.files.records import (
    MAX_RECORD_SIZE,
    TOO_LONG,
    DecodedRequest,
    Location,
    ReadProblem,
    ReadResult,
)

_GROUP = b"\x0a"  # the tag of a request's only field
_SCOPES = b"\x12"  # the tag of a group's scopes, and a byte that text never has
_REQUEST_STARTS = (_GROUP, b'{"', ZSTD_MAGIC)
_MAX_WHOLE_SIZE = 4 << 20


def is_framed(head: bytes) -> bool:
    while head.startswith(bytes(4)):  # an empty request
        head = head[4:]
    return head[:1] < b"\x09" and head[4:].startswith(_REQUEST_STARTS)


def is_protobuf(head: bytes) -> bool:
    return head.startswith(_GROUP) and _SCOPES in head


def read_frames(name: str, chunks: Chunks) -> Iterator[ReadResult]:
    file = as_file(chunks)
    for number in count(1):
        if not (prefix := file.read(4)):
            return
        yield from _read_request(file, b"", int.from_bytes(prefix), Location(name, number))


def read_protobuf(name: str, chunks: Chunks) -> Iterator[ReadResult]:
    """Read one resource's group at a time, each of which is a request in itself."""
    file = as_file(chunks)
    for number in count(1):
        if not (prefix := file.read(1)):
            return
        try:
            if prefix != _GROUP:
                raise InputError("this is not OTLP protobuf, so the rest is skipped")
            size, size_bytes = read_varint(partial(_read_exactly, file))
        except InputError as error:
            yield ReadProblem(Location(name, number), str(error))
            return
        yield from _read_request(file, prefix + size_bytes, size, Location(name, number))


def _read_request(
    file: io.BufferedReader, prefix: bytes, size: int, location: Location
) -> Iterator[ReadResult]:
    rest = at_most(file.read, size)
    try:
        for data in _requests(chain([prefix], rest), len(prefix) + size):
            decoded = json.decode(data) if data.startswith(b"{") else _decode(data)
            yield DecodedRequest(decoded.batch, len(data))
            for reason in decoded.rejected:
                yield ReadProblem(location, f"a record is left out: {reason}")
    except InputError as error:
        yield ReadProblem(location, str(error))
    for _ in rest:
        pass


def _requests(chunks: Chunks, size: int) -> Iterator[bytes]:
    head, chunks = peek(chunks)
    if size > _MAX_WHOLE_SIZE and head.startswith(_GROUP):
        yield from split_stream(partial(_read_exactly, as_file(chunks)), size)
    elif size > MAX_RECORD_SIZE:
        raise InputError(TOO_LONG)
    else:
        data = b"".join(chunks)
        yield _decompress(data) if data.startswith(ZSTD_MAGIC) else data


def _read_exactly(file: io.BufferedReader, size: int) -> bytes:
    if size > MAX_RECORD_SIZE:
        raise InputError(TOO_LONG)
    if len(data := file.read(size)) < size:
        raise InputError(NOT_A_REQUEST)
    return data


def _decompress(frame: bytes) -> bytes:
    data = bytearray()
    try:
        for chunk in decompress("zstd", [frame]):
            data += chunk
            if len(data) > MAX_RECORD_SIZE:
                raise InputError(TOO_LONG)
    except (*CORRUPT, EOFError) as error:
        raise InputError(f"cannot be decompressed: {error}") from None
    return bytes(data)


def _decode(data: bytes) -> Decoded:
    """Decode spans or log records. A file does not say which, but their times are in different fields."""
    try:
        groups = wire.Request.FromString(data).groups
    except DecodeError:
        raise InputError(NOT_A_REQUEST) from None
    for item in (item for group in groups for scope in group.scopes for item in scope.items):
        try:
            span = wire.Span.FromString(item)
            if span.start_time_unix_nano or (len(span.trace_id), len(span.span_id)) == (16, 8):
                return read_groups(span_groups=groups)
            record = wire.LogRecord.FromString(item)
            if record.time_unix_nano or record.observed_time_unix_nano:
                return read_groups(log_groups=groups)
        except DecodeError:
            continue
    return read_groups()  # metrics
