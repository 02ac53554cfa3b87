"""Turns an attribute of any type into a value that the model may hold, or into None. Nothing here raises."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from spanferry.model.telemetry import Attributes

T = TypeVar("T")

MAX_DEPTH = 48
_MAX_INTEGER = 2**63
_MAX_COUNT = 2**40  # so that sums of counts stay exact in a double

# What libraries and scrubbers write in place of a value.
PLACEHOLDERS = frozenset({"__REDACTED__", "REDACTED", "<elided>", "redacted-by-litellm", "[REDACTED]"})
_NO_NAME = PLACEHOLDERS | {"", "None", "none", "null", "undefined", "unknown", "N/A", "NOT_GIVEN", "redacted"}
_SCRUBBED = re.compile(r"\*+|[\[<](scrubbed|redacted|filtered|masked|hidden|removed)\b.*[\]>]", re.I | re.S)
_OPAQUE = re.compile(r"<[\w.]+ object at 0x[0-9a-fA-F]+>|<\w*Response \[\d{3}\b.*>|NOT_GIVEN")


def first(attributes: Attributes, keys: Iterable[str], convert: Callable[[Any], T | None]) -> T | None:
    """The value of the first key that has a usable one."""
    for key in keys:
        if (value := convert(attributes[key])) is not None:
            return value
    return None


def first_name(attributes: Attributes, keys: Iterable[str]) -> str | None:
    """`first` with `as_name`, and a short cut for what nearly every span has."""
    for key in keys:
        value = attributes[key]
        if type(value) is str and value.isascii() and value[:1].isalnum():
            if value not in _NO_NAME:
                return value
        elif name := as_name(value):
            return name
    return None


def first_count(attributes: Attributes, keys: Iterable[str]) -> int | None:
    """Likewise, with `as_count`."""
    for key in keys:
        value = attributes[key]
        if (type(value) is int and 0 <= value < _MAX_COUNT) or (value := as_count(value)) is not None:
            return value
    return None


def clean(text: str) -> str:
    """The text as valid Unicode: half of a surrogate pair becomes U+FFFD."""
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError:
            return text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    return text


def is_placeholder(text: str) -> bool:
    return text in PLACEHOLDERS or (text[:1] in "[<*" and _SCRUBBED.fullmatch(text) is not None)


def is_opaque(value: object) -> bool:
    """Whether this is the repr of an argument that was left out, or of a reply that was not yet read."""
    return isinstance(value, str) and _OPAQUE.fullmatch(value) is not None


def as_text(value: object) -> str | None:
    return clean(value) if isinstance(value, str) and value and not is_placeholder(value) else None


def as_name(value: object) -> str | None:
    """An id or a name. Some libraries write every attribute as JSON, so quotes come off."""
    if value is None:
        return None
    if isinstance(value, str):
        if value.isascii() and value[:1].isalnum():
            return None if value in _NO_NAME else value
        name = value[1:-1] if len(value) > 1 and value[0] == value[-1] == '"' else value.strip()
        return None if name in _NO_NAME or is_opaque(name) else as_text(name)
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


def as_flag(value: object) -> bool | None:
    if isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower())
    return value if isinstance(value, bool) else None


def as_dict(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def plain(value: object, depth: int = 0) -> Any:
    """A copy that any JSON or MessagePack encoder takes."""
    if isinstance(value, str):
        return clean(value)
    if value is None or isinstance(value, int | float):
        return _plain_number(value)
    if isinstance(value, bytes | bytearray):
        return f"[binary, {len(value)} bytes]" if depth else _decoded(value)
    if depth >= MAX_DEPTH:
        return "[nested too deeply]"
    if isinstance(value, dict | Mapping):
        return {clean(str(key)): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | Sequence):
        return [plain(item, depth + 1) for item in value]
    return None


def _plain_number(value: float | None) -> float | str | None:
    if value is None or -_MAX_INTEGER <= value < _MAX_INTEGER:
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return str(value) if value.bit_length() < 4096 else None


def _decoded(value: bytes | bytearray) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return f"[binary, {len(value)} bytes]"
