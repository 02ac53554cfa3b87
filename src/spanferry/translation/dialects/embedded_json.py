"""Parses the JSON inside attributes: whole, truncated by the SDK's length limit, or as Python's repr."""

import json
import re
from contextlib import suppress
from typing import Any

import msgspec

from spanferry.translation.dialects.reprs import objects_as_json, values_as_json
from spanferry.translation.dialects.values import MAX_DEPTH, json_safe, valid_unicode

DECODE_ERRORS = (msgspec.DecodeError, ValueError, RecursionError)

_decode = msgspec.json.Decoder().decode
_encode = msgspec.json.Encoder().encode

_PYTHON_START = re.compile(r"[\[{(]+'")
_OBJECT_START = re.compile(r"(ChatMessage|Tool)\(\w+=")
_TOKEN = re.compile(r'"[^"\\]*+(?>(?:\\.[^"\\]*+)*)(?P<closed>")?|[\[\]{},:]', re.S)
_PARTIAL_ESCAPE = re.compile(r"(?<!\\)((?>(?:\\\\)*))\\u[0-9a-fA-F]{0,3}\Z")


def load(value: object) -> Any:
    """Return the object or array that an attribute holds. Any other text is returned as it is."""
    document, truncated = load_partial(value)
    return json_safe(value) if truncated else document


def load_any(value: object) -> Any:
    """Do as `load`, for an attribute whose strings and numbers are written as JSON too."""
    if not isinstance(value, str):
        return json_safe(value)
    try:
        return _parse(value)
    except DECODE_ERRORS:
        return valid_unicode(value)


def load_partial(value: object) -> tuple[Any, bool]:
    """Do as `load`, but keep the start of a truncated document. Also return whether it was truncated."""
    if not isinstance(value, str):
        return json_safe(value), False
    if not value.startswith(("[", "{")):
        return valid_unicode(value), False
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
        return _parse(_close_truncated(text)), True
    except DECODE_ERRORS:
        return valid_unicode(value), False


def load_repr(value: object) -> Any:
    """Return the fields of a message or tool that was recorded as its repr, and all else as it is."""
    if isinstance(value, str) and _OBJECT_START.match(value):
        with suppress(*DECODE_ERRORS):
            return _parse(objects_as_json(value))
    return value


def dump(value: object) -> str:
    """Return JSON text for a value that came from this module or from `json_safe`."""
    try:
        return _encode(value).decode()
    except (RecursionError, ValueError):
        return _encode(json_safe(value)).decode()


def _parse(text: str) -> Any:
    try:
        return _decode(text)
    except DECODE_ERRORS:
        # The standard library also takes lone surrogates, NaN and raw control characters.
        return json_safe(json.loads(text, strict=False))


def _close_truncated(text: str) -> str:
    """Return the text up to its last value, which may be part of a string, with its brackets closed."""
    closers = kept_closers = previous = ""
    kept = 0
    for token in _TOKEN.finditer(text):
        character = text[token.start()]
        if character in "[{":
            closers = ("]" if character == "[" else "}") + closers
            if len(closers) > MAX_DEPTH:
                break
            if not kept:
                kept, kept_closers = token.end(), closers
        elif character in "]}":
            closers = closers[1:]
            if not closers:
                raise ValueError("the document is malformed, not truncated")
            kept, kept_closers = token.end(), closers
        elif character == ",":
            kept, kept_closers = token.start(), closers
        elif character == '"' and (previous == ":" or closers[0] == "]"):
            if not token["closed"]:
                return _PARTIAL_ESCAPE.sub(r"\1", text[: token.end()]) + '"' + closers
            kept, kept_closers = token.end(), closers
        previous = character
    return text[:kept] + kept_closers
