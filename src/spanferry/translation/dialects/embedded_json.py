"""Reads the JSON inside attributes: whole, cut by the SDK's length limit, or written as Python's repr."""

import json
import re
from contextlib import suppress
from typing import Any

import msgspec

from spanferry.translation.dialects.reprs import objects_as_json, values_as_json
from spanferry.translation.dialects.values import MAX_DEPTH, clean, plain

DECODE_ERRORS = (msgspec.DecodeError, ValueError, RecursionError)

_decode = msgspec.json.Decoder().decode
_encode = msgspec.json.Encoder().encode

_PYTHON_START = re.compile(r"[\[{(]+'")
_OBJECT_START = re.compile(r"(ChatMessage|Tool)\(\w+=")
_TOKEN = re.compile(r'"[^"\\]*+(?>(?:\\.[^"\\]*+)*)(?P<closed>")?|[\[\]{},:]', re.S)
_HALF_AN_ESCAPE = re.compile(r"(?<!\\)((?>(?:\\\\)*))\\u[0-9a-fA-F]{0,3}\Z")


def load(value: object) -> Any:
    """The object or array that an attribute holds. Any other text comes back as it is."""
    document, cut = load_or_salvage(value)
    return plain(value) if cut else document


def load_any(value: object) -> Any:
    """Like `load`, for an attribute whose strings and numbers are written as JSON too."""
    if not isinstance(value, str):
        return plain(value)
    try:
        return _parse(value)
    except DECODE_ERRORS:
        return clean(value)


def load_or_salvage(value: object) -> tuple[Any, bool]:
    """Like `load`, but keeps the start of a document that was cut, and tells whether it was."""
    if not isinstance(value, str):
        return plain(value), False
    if not value.startswith(("[", "{")):
        return clean(value), False
    try:
        return _decode(value), False
    except DECODE_ERRORS:
        pass
    text = values_as_json(value) if _PYTHON_START.match(value) else value
    try:
        return _parse(text), False
    except DECODE_ERRORS:
        pass
    try:
        return _parse(_closed(text)), True
    except DECODE_ERRORS:
        return clean(value), False


def load_object(value: object) -> Any:
    """The fields of a message or a tool that a library recorded as its repr. All else comes back as it is."""
    if isinstance(value, str) and _OBJECT_START.match(value):
        with suppress(*DECODE_ERRORS):
            return _parse(objects_as_json(value))
    return value


def dump(value: object) -> str:
    """JSON text for a value that came from this module or from `plain`."""
    try:
        return _encode(value).decode()
    except (RecursionError, ValueError):
        return _encode(plain(value)).decode()


def _parse(text: str) -> Any:
    try:
        return _decode(text)
    except DECODE_ERRORS:
        # The standard library also takes lone surrogates, NaN and raw control characters.
        return plain(json.loads(text, strict=False))


def _closed(text: str) -> str:
    """The text up to its last value, which may be part of a string, with all that is open there closed."""
    closers = kept_closers = previous = ""
    kept = 0
    for token in _TOKEN.finditer(text):
        mark = text[token.start()]
        if mark in "[{":
            closers = ("]" if mark == "[" else "}") + closers
            if len(closers) > MAX_DEPTH:
                break
            if not kept:
                kept, kept_closers = token.end(), closers
        elif mark in "]}":
            closers = closers[1:]
            if not closers:
                raise ValueError("the document is broken, not cut")
            kept, kept_closers = token.end(), closers
        elif mark == ",":
            kept, kept_closers = token.start(), closers
        elif mark == '"' and (previous == ":" or closers[0] == "]"):
            if not token["closed"]:
                return _HALF_AN_ESCAPE.sub(r"\1", text[: token.end()]) + '"' + closers
            kept, kept_closers = token.end(), closers
        previous = mark
    return text[:kept] + kept_closers
