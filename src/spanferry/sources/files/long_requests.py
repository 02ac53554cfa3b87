"""Cuts a protobuf request of any size into small ones, each with its resource and its scope."""

from collections.abc import Iterator
from typing import IO

from spanferry.errors import InputError
from spanferry.otlp.protobuf import DELIMITED, NOT_A_REQUEST, varint
from spanferry.sources.files.records import MAX_RECORD_SIZE, TOO_LONG

_PIECE_SIZE = 1 << 20
# In a resource's group and in a scope's alike. Writers put the heading first.
_HEADING, _CONTENT = 1, 2
_GROUP = 1


def pieces(file: IO[bytes], size: int) -> Iterator[bytes]:
    """Raises InputError at the first damage, after all that came before it."""
    for _, group_size in _fields(file, size):
        resource = b""
        for number, length in _fields(file, group_size):
            if number == _CONTENT:
                for scope in _scope_pieces(file, length):
                    yield _field(_GROUP, resource + _field(_CONTENT, scope))
            else:
                resource += _field(number, _read(file, length))


def read_varint(file: IO[bytes]) -> tuple[int, bytes]:
    """Its value and its bytes."""
    value, data = 0, b""
    for shift in range(0, 42, 7):
        data += _read(file, 1)
        value |= (data[-1] & 0x7F) << shift
        if data[-1] < 0x80:
            return value, data
    raise InputError(NOT_A_REQUEST)


def _scope_pieces(file: IO[bytes], size: int) -> Iterator[bytes]:
    heading, items = b"", bytearray()
    try:
        for number, length in _fields(file, size):
            field = _field(number, _read(file, length))
            if number == _HEADING:
                heading = field
            elif number == _CONTENT:
                items += field
            if len(items) >= _PIECE_SIZE:
                yield heading + items
                items.clear()
    except InputError:
        yield heading + items
        raise
    yield heading + items


def _fields(file: IO[bytes], size: int) -> Iterator[tuple[int, int]]:
    """The number and length of each field. The caller reads its content before asking for the next."""
    while size > 0:
        (tag, tag_bytes), (length, length_bytes) = read_varint(file), read_varint(file)
        size -= len(tag_bytes) + len(length_bytes) + length
        if tag & 7 != DELIMITED or size < 0:
            raise InputError(NOT_A_REQUEST)
        yield tag >> 3, length


def _read(file: IO[bytes], size: int) -> bytes:
    if size > MAX_RECORD_SIZE:
        raise InputError(TOO_LONG)
    if len(data := file.read(size)) < size:
        raise InputError(NOT_A_REQUEST)
    return data


def _field(number: int, content: bytes) -> bytes:
    return varint(number << 3 | DELIMITED) + varint(len(content)) + content
