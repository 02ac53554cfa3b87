"""Cuts a large OTLP request into small ones undecoded, as decoded spans take far more memory.

Protobuf and JSON have the same tree: a request holds groups by resource, those hold groups by scope, and
those hold the spans or log records. Each piece repeats the resource and the scope of its items.

`RequestSplitter` cuts a body that is in memory, and copies none of it. `split_stream` cuts protobuf of any
size as it is read, and holds one piece at a time, so it cannot look ahead for a resource or a scope.
"""

import re
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple, Protocol

from msgspec import DecodeError, Raw, json

from spanferry.errors import InputError
from spanferry.otlp.json_repair import LOG_LEVELS, TRACE_LEVELS
from spanferry.otlp.protobuf import NOT_A_REQUEST

PIECE_SIZE = 1024 * 1024
_ITEM_LEVEL = 3

_DELIMITED = 2  # protobuf's wire type for every field above a span
_GROUP = 1  # the number of a request's only field
_HEADING, _CONTENT = 1, 2  # in a resource's group and in a scope's alike. Writers put the heading first.
_MAX_LENGTH_BYTES = 6  # of a varint in a stream

ByteSlices = list[bytes | memoryview]  # of a message, to be joined
ReadExactly = Callable[[int], bytes]  # returns exactly that many bytes, or raises InputError


class _Field(NamedTuple):
    """A field's value, or one element of a repeated field, by its position in the body."""

    key: bytes  # as it is written
    start: int
    end: int
    may_repeat: bool


class _Encoding(Protocol):
    def fields(self, start: int, end: int) -> Iterator[_Field]: ...

    def leads_to_items(self, field: _Field, level: int) -> bool: ...

    def message(self, fields: list[tuple[_Field, ByteSlices]]) -> ByteSlices: ...


class RequestSplitter:
    """A splitter cuts one request in either encoding into pieces that are slices of its body.

    An item over `max_item_size` loses its largest attributes or events until it fits.
    """

    def __init__(self, body: bytes, *, is_json: bool, max_item_size: int) -> None:
        self.shortened = 0  # how many items have lost something, so far
        self._body = memoryview(body)
        self._encoding: _Encoding = _Json(body) if is_json else _Protobuf(body)
        self._max_item_size = max_item_size
        self._piece_size = min(PIECE_SIZE, max_item_size)

    def pieces(self) -> Iterator[ByteSlices]:
        """Yield requests of about `PIECE_SIZE`. Raise `InputError` on reaching a part that is broken."""
        return self._split(0, len(self._body), 0)

    def _split(self, start: int, end: int, level: int) -> Iterator[ByteSlices]:
        if end - start <= (self._max_item_size if level == _ITEM_LEVEL else self._piece_size):
            yield [self._body[start:end]]
        elif level == _ITEM_LEVEL:
            yield self._shorten(start, end)
        else:
            yield from self._split_group(start, end, level)

    def _split_group(self, start: int, end: int, level: int) -> Iterator[ByteSlices]:
        encoding = self._encoding
        others = (field for field in encoding.fields(start, end) if not encoding.leads_to_items(field, level))
        heading = [self._whole(field) for field in others]
        heading_size = sum(total_length(slices) for _, slices in heading)
        if heading_size > self._max_item_size:
            raise InputError("a resource or a scope is over max_span_size")
        children: list[tuple[_Field, ByteSlices]] = []
        size = 0
        for field in encoding.fields(start, end):
            if encoding.leads_to_items(field, level):
                for child in self._split(field.start, field.end, level + 1):
                    children.append((field, child))
                    size += total_length(child) + len(field.key)
                    if size >= max(self._piece_size, heading_size):
                        yield encoding.message(heading + children)
                        children, size = [], 0
        if children or heading:
            yield encoding.message(heading + children)

    def _shorten(self, start: int, end: int) -> ByteSlices:
        fields, excess = list(self._encoding.fields(start, end)), end - start - self._max_item_size
        dropped = set()
        for field in sorted(fields, key=lambda field: field.start - field.end):
            if excess <= 0:
                break
            dropped.add(field)
            excess -= field.end - field.start
        self.shortened += 1
        return self._encoding.message([self._whole(field) for field in fields if field not in dropped])

    def _whole(self, field: _Field) -> tuple[_Field, ByteSlices]:
        return field, [self._body[field.start : field.end]]


def total_length(slices: ByteSlices) -> int:
    return sum(map(len, slices))


class _Protobuf:
    _KEYS = (b"\x0a", b"\x12", b"\x12")  # of the field that leads to the items, at each level
    _FIXED_SIZES = {1: 8, 5: 4}  # by wire type

    def __init__(self, body: bytes) -> None:
        self._body = body

    def fields(self, start: int, end: int) -> Iterator[_Field]:
        body = self._body
        while start < end:
            tag, value = _decode_varint(body, start, end)
            key, wire_type = body[start:value], tag & 7
            if wire_type == _DELIMITED:
                length, value = _decode_varint(body, value, end)
                start = value + length
            elif wire_type == 0:
                start = _decode_varint(body, value, end)[1]
            else:
                start = value + self._FIXED_SIZES.get(wire_type, end)
            if start > end or tag < 8:
                raise InputError(NOT_A_REQUEST)
            yield _Field(key, value, start, wire_type == _DELIMITED)

    def leads_to_items(self, field: _Field, level: int) -> bool:
        return field.key == self._KEYS[level]

    def message(self, fields: list[tuple[_Field, ByteSlices]]) -> ByteSlices:
        slices: ByteSlices = []
        for field, value in fields:
            slices.append(field.key + _encode_varint(total_length(value)) if field.may_repeat else field.key)
            slices += value
        return slices


class _Json:
    _KEYS = [set(map(json.encode, a + b)) for a, b in zip(TRACE_LEVELS, LOG_LEVELS, strict=True)]
    # What `json_repair.parse` takes and msgspec does not: a byte order mark, control characters, halves of
    # surrogate pairs, and numbers that are not finite.
    _LENIENT = re.compile(rb"^\xef\xbb\xbf|[\x00-\x1f]+|\\u[dD]|NaN|Infinity")

    def __init__(self, body: bytes) -> None:
        self._text: bytes | bytearray = body
        try:
            json.decode(body, type=Raw)
        except (DecodeError, RecursionError):
            self._text = strict = bytearray(body)  # only to find positions in, so every length stays
            for found in self._LENIENT.finditer(body):
                first = found[0][:1]
                filler = b"\\u0" if first == b"\\" else b"0" if first.isalpha() else b""
                strict[found.start() : found.end()] = filler.ljust(len(found[0]))

    def fields(self, start: int, end: int) -> Iterator[_Field]:
        text = self._text
        try:
            for name, value in json.decode(memoryview(text)[start:end], type=dict[str, Raw]).items():
                key, at = json.encode(name), text.find(value, start, end)
                if text[at] != ord("["):
                    yield _Field(key, at, at + len(value), may_repeat=False)
                    continue
                for element in json.decode(value, type=list[Raw]):
                    begin = text.find(element, at + 1, end)
                    at = begin + len(element) - 1
                    yield _Field(key, begin, at + 1, may_repeat=True)
        except (ValueError, DecodeError, RecursionError) as error:
            raise InputError(f"this is not an OTLP request in JSON: {error}") from None

    def leads_to_items(self, field: _Field, level: int) -> bool:
        return field.may_repeat and field.key in self._KEYS[level]

    def message(self, fields: list[tuple[_Field, ByteSlices]]) -> ByteSlices:
        slices: ByteSlices = []
        for (key, is_list), group in groupby(fields, lambda each: (each[0].key, each[0].may_repeat)):
            slices += (b",", key, b":[" if is_list else b":")
            for _, value in group:
                slices += (*value, b",")
            slices[-1] = b"]" if is_list else b""
        return [b"{", *slices[1:], b"}"]


def split_stream(read: ReadExactly, size: int) -> Iterator[bytes]:
    """Yield the pieces of a protobuf request. At damage, raise `InputError` after all that came before it."""
    for _, group_size in _stream_fields(read, size):
        resource = b""
        for number, length in _stream_fields(read, group_size):
            if number == _CONTENT:
                for scope in _split_streamed_scope(read, length):
                    yield _encode_field(_GROUP, resource + _encode_field(_CONTENT, scope))
            else:
                resource += _encode_field(number, read(length))


def read_varint(read: ReadExactly) -> tuple[int, bytes]:
    """Return the value of the next varint in a stream, and its bytes."""
    data = read(1)
    if data[0] < 0x80:
        return data[0], data
    while data[-1] >= 0x80 and len(data) < _MAX_LENGTH_BYTES:
        data += read(1)
    return _decode_varint(data, 0, len(data))[0], data


def _split_streamed_scope(read: ReadExactly, size: int) -> Iterator[bytes]:
    heading, items = b"", bytearray()
    try:
        for number, length in _stream_fields(read, size):
            field = _encode_field(number, read(length))
            if number == _HEADING:
                heading = field
            elif number == _CONTENT:
                items += field
            if len(items) >= PIECE_SIZE:
                yield heading + items
                items.clear()
    except InputError:
        yield heading + items
        raise
    yield heading + items


def _stream_fields(read: ReadExactly, size: int) -> Iterator[tuple[int, int]]:
    """Yield each field's number and length. The caller reads its content before asking for the next."""
    while size > 0:
        (tag, tag_bytes), (length, length_bytes) = read_varint(read), read_varint(read)
        size -= len(tag_bytes) + len(length_bytes) + length
        if tag & 7 != _DELIMITED or size < 0:
            raise InputError(NOT_A_REQUEST)
        yield tag >> 3, length


def _encode_field(number: int, content: bytes) -> bytes:
    return _encode_varint(number << 3 | _DELIMITED) + _encode_varint(len(content)) + content


def _encode_varint(value: int) -> bytes:
    data = b""
    while value >= 0x80:
        data += (value & 0x7F | 0x80).to_bytes()
        value >>= 7
    return data + value.to_bytes()


def _decode_varint(data: bytes, start: int, end: int) -> tuple[int, int]:
    """Return the value of the varint at `start`, and where it ends."""
    value = shift = 0
    while start < end and shift < 70:  # ten bytes at most
        byte = data[start]
        value |= (byte & 0x7F) << shift
        start += 1
        if byte < 0x80:
            return value, start
        shift += 7
    raise InputError(NOT_A_REQUEST)
