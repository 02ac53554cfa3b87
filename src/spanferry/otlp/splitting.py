"""Cuts a large OTLP request into small ones without decoding it, since decoded spans take far more memory.

Protobuf and JSON have the same tree: a request holds groups by resource, those hold groups by scope, and
those hold the spans or log records. Each piece repeats the resource and the scope of its items.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple, Protocol

from msgspec import DecodeError, Raw, json

from spanferry.errors import InputError
from spanferry.otlp.json_repair import LOG_LEVELS, TRACE_LEVELS
from spanferry.otlp.protobuf import DELIMITED, NOT_A_REQUEST, varint

PIECE_SIZE = 1024 * 1024
_ITEM_LEVEL = 3

Parts = list[bytes | memoryview]  # of a message, to be joined


class _Field(NamedTuple):
    """A field's value, or one element of a repeated field, by its position in the body."""

    key: bytes  # as it is written
    start: int
    end: int
    may_repeat: bool


class _Encoding(Protocol):
    def fields(self, start: int, end: int) -> Iterator[_Field]: ...

    def leads_to_items(self, field: _Field, level: int) -> bool: ...

    def message(self, fields: list[tuple[_Field, Parts]]) -> Parts: ...


class Splitter:
    """An item over `max_item_size` loses its largest attributes or events until it fits."""

    def __init__(self, body: bytes, *, is_json: bool, max_item_size: int) -> None:
        self.shortened = 0  # how many items have lost something, so far
        self._body = memoryview(body)
        self._encoding: _Encoding = _Json(body) if is_json else _Protobuf(body)
        self._max_item_size = max_item_size
        self._piece_size = min(PIECE_SIZE, max_item_size)

    def pieces(self) -> Iterator[Parts]:
        """Yield requests of about `PIECE_SIZE`. Raises `InputError` on reaching a part that is broken."""
        return self._split(0, len(self._body), 0)

    def _split(self, start: int, end: int, level: int) -> Iterator[Parts]:
        if end - start <= (self._max_item_size if level == _ITEM_LEVEL else self._piece_size):
            yield [self._body[start:end]]
        elif level == _ITEM_LEVEL:
            yield self._shorten(start, end)
        else:
            yield from self._split_group(start, end, level)

    def _split_group(self, start: int, end: int, level: int) -> Iterator[Parts]:
        encoding = self._encoding
        others = (field for field in encoding.fields(start, end) if not encoding.leads_to_items(field, level))
        heading = [self._whole(field) for field in others]
        heading_size = sum(size_of(parts) for _, parts in heading)
        if heading_size > self._max_item_size:
            raise InputError("a resource or a scope is over max_span_size")
        children: list[tuple[_Field, Parts]] = []
        size = 0
        for field in encoding.fields(start, end):
            if encoding.leads_to_items(field, level):
                for child in self._split(field.start, field.end, level + 1):
                    children.append((field, child))
                    size += size_of(child) + len(field.key)
                    if size >= max(self._piece_size, heading_size):
                        yield encoding.message(heading + children)
                        children, size = [], 0
        if children or heading:
            yield encoding.message(heading + children)

    def _shorten(self, start: int, end: int) -> Parts:
        fields, excess = list(self._encoding.fields(start, end)), end - start - self._max_item_size
        dropped = set()
        for field in sorted(fields, key=lambda field: field.start - field.end):
            if excess <= 0:
                break
            dropped.add(field)
            excess -= field.end - field.start
        self.shortened += 1
        return self._encoding.message([self._whole(field) for field in fields if field not in dropped])

    def _whole(self, field: _Field) -> tuple[_Field, Parts]:
        return field, [self._body[field.start : field.end]]


def size_of(parts: Parts) -> int:
    return sum(map(len, parts))


class _Protobuf:
    _KEYS = (b"\x0a", b"\x12", b"\x12")  # of the field that leads to the items, at each level
    _FIXED_SIZES = {1: 8, 5: 4}  # by wire type

    def __init__(self, body: bytes) -> None:
        self._body = body

    def fields(self, start: int, end: int) -> Iterator[_Field]:
        while start < end:
            tag, value = self._varint(start, end)
            key, wire_type = self._body[start:value], tag & 7
            if wire_type == DELIMITED:
                length, value = self._varint(value, end)
                start = value + length
            elif wire_type == 0:
                start = self._varint(value, end)[1]
            else:
                start = value + self._FIXED_SIZES.get(wire_type, end)
            if start > end or tag < 8:
                raise InputError(NOT_A_REQUEST)
            yield _Field(key, value, start, wire_type == DELIMITED)

    def leads_to_items(self, field: _Field, level: int) -> bool:
        return field.key == self._KEYS[level]

    def message(self, fields: list[tuple[_Field, Parts]]) -> Parts:
        parts: Parts = []
        for field, value in fields:
            parts.append(field.key + varint(size_of(value)) if field.may_repeat else field.key)
            parts += value
        return parts

    def _varint(self, start: int, end: int) -> tuple[int, int]:
        """Its value, and where it ends."""
        value = 0
        for at in range(start, min(start + 10, end)):
            value |= (self._body[at] & 0x7F) << 7 * (at - start)
            if self._body[at] < 0x80:
                return value, at + 1
        raise InputError(NOT_A_REQUEST)


class _Json:
    _KEYS = [set(map(json.encode, a + b)) for a, b in zip(TRACE_LEVELS, LOG_LEVELS, strict=True)]
    # What the lenient reader takes and msgspec does not: a byte order mark, control characters, halves of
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
                stand_in = b"\\u0" if first == b"\\" else b"0" if first.isalpha() else b""
                strict[found.start() : found.end()] = stand_in.ljust(len(found[0]))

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

    def message(self, fields: list[tuple[_Field, Parts]]) -> Parts:
        parts: Parts = []
        for (key, is_list), group in groupby(fields, lambda each: (each[0].key, each[0].may_repeat)):
            parts += (b",", key, b":[" if is_list else b":")
            for _, value in group:
                parts += (*value, b",")
            parts[-1] = b"]" if is_list else b""
        return [b"{", *parts[1:], b"}"]
