"""Converts attributes of any type to values that the model may hold, or to None. Nothing here raises."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import GuessedKey

T = TypeVar("T")

MAX_DEPTH = 48
_MAX_INTEGER = 2**63
_MAX_COUNT = 2**40  # so that sums of counts stay exact in a double

# What libraries and scrubbers write in place of a value.
PLACEHOLDERS = frozenset({"__REDACTED__", "REDACTED", "<elided>", "redacted-by-litellm", "[REDACTED]"})
_NO_NAME = PLACEHOLDERS | {"", "None", "none", "null", "undefined", "unknown", "N/A", "NOT_GIVEN", "redacted"}
_SCRUBBED = re.compile(r"\*+|[\[<](scrubbed|redacted|filtered|masked|hidden|removed)\b.*[\]>]", re.I | re.S)
_IDENTIFIER = re.compile(r"\S{1,200}")
_OBJECT_REPR = re.compile(r"<[\w.]+ object at 0x[0-9a-fA-F]+>|<\w*Response \[\d{3}\b.*>|NOT_GIVEN")


def first_value(attributes: Attributes, keys: Iterable[str], convert: Callable[[Any], T | None]) -> T | None:
    """Return the first of these keys' values that `convert` accepts."""
    for key in keys:
        if (value := convert(attributes[key])) is not None:
            return value
    return None


def first_name(attributes: Attributes, keys: Iterable[str]) -> str | None:
    """Do as `first_value` with `as_name`, with a fast path for what nearly every span has."""
    for key in keys:
        value = attributes[key]
        if type(key) is GuessedKey and isinstance(value, str) and not _IDENTIFIER.fullmatch(value):
            continue  # a name is sent whatever the content setting, so free text must not pass for one
        if type(value) is str and value.isascii() and value[:1].isalnum():
            if value not in _NO_NAME:
                return value
        elif name := as_name(value):
            return name
    return None


def first_count(attributes: Attributes, keys: Iterable[str]) -> int | None:
    """Do as `first_value` with `as_count`, with a fast path for integers."""
    for key in keys:
        value = attributes[key]
        if (type(value) is int and 0 <= value < _MAX_COUNT) or (value := as_count(value)) is not None:
            return value
    return None


def valid_unicode(text: str) -> str:
    """Return the text with each lone surrogate replaced by U+FFFD."""
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError:
            return text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    return text


def is_placeholder(text: str) -> bool:
    return text in PLACEHOLDERS or (text[:1] in "[<*" and _SCRUBBED.fullmatch(text) is not None)


def is_object_repr(value: object) -> bool:
    """Return whether this is the repr of an argument that was left out, or of a reply not yet read."""
    return isinstance(value, str) and _OBJECT_REPR.fullmatch(value) is not None


def as_text(value: object) -> str | None:
    return valid_unicode(value) if isinstance(value, str) and value and not is_placeholder(value) else None


def as_name(value: object) -> str | None:
    """Return the value as an id or a name. Quotes are removed: some libraries write all values as JSON."""
    if value is None:
        return None
    if isinstance(value, str):
        if value.isascii() and value[:1].isalnum():
            return None if value in _NO_NAME else value
        name = value[1:-1] if len(value) > 1 and value[0] == value[-1] == '"' else value.strip()
        return None if name in _NO_NAME or is_object_repr(name) else as_text(name)
    number = as_number(value)
    return str(int(number)) if number is not None and number == int(number) else None


def as_number(value: object) -> int | float | None:
    if isinstance(value, str):
        try:
            value = int(value) if value.isdecimal() else float(value)
        except ValueError:
            return None
    if type(value) is int or type(value) is float:
        return value if -_MAX_INTEGER < value < _MAX_INTEGER else None  # NaN fails this too
    return None


def as_count(value: object) -> int | None:
    if type(value) is not int:
        number = as_number(value)
        if number is None or number != int(number):
            return None
        value = int(number)
    return value if 0 <= value < _MAX_COUNT else None


def as_bool(value: object) -> bool | None:
    if isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower())
    return value if isinstance(value, bool) else None


def as_dict(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def json_safe(value: object, depth: int = 0) -> Any:
    """Return a copy that any JSON or MessagePack encoder accepts."""
    if isinstance(value, str):
        return valid_unicode(value)
    if value is None or isinstance(value, int | float):
        return _json_safe_number(value)
    if isinstance(value, bytes | bytearray):
        return f"[binary, {len(value)} bytes]" if depth else _decode_utf8(value)
    if depth >= MAX_DEPTH:
        return "[nested too deeply]"
    if isinstance(value, dict | Mapping):
        return {valid_unicode(str(key)): json_safe(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | Sequence):
        return [json_safe(item, depth + 1) for item in value]
    return None


def _json_safe_number(value: float | None) -> float | str | None:
    if value is None or -_MAX_INTEGER <= value < _MAX_INTEGER:
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return str(value) if value.bit_length() < 4096 else None


def _decode_utf8(value: bytes | bytearray) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return f"[binary, {len(value)} bytes]"


def first_present(members: dict[str, Any], keys: tuple[str, ...]) -> Any:
    for key in keys:
        if (value := members.get(key)) is not None:
            return value
    return None


def find_nested(value: object, is_wanted: Callable[[object], bool], depth: int) -> Iterator[Any]:
    """Yield the outermost wanted values in a decoded document, down to this depth."""
    if is_wanted(value):
        yield value
    elif depth and isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from find_nested(inner, is_wanted, depth - 1)
