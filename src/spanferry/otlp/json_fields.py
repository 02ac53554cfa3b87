"""These functions read ids, numbers and enums in each spelling that OTLP/JSON comes in."""

from base64 import b64decode
from decimal import Decimal
from typing import Any

from spanferry.model.telemetry import SpanKind
from spanferry.otlp.fields import STATUS_ERROR, STATUS_OK

_STATUS_CODES = {"OK": STATUS_OK, "ERROR": STATUS_ERROR, "1": STATUS_OK, "2": STATUS_ERROR}
_MAX_DIGITS = 20  # of a 64-bit number


def read_id(text: Any, size: int) -> str | None:
    """Return an id of `size` bytes in hex, or None if it is unusable.

    OTLP says hex, and protobuf's own JSON printers write base64. The length tells them apart.
    """
    if not text or not isinstance(text, str):
        return None
    try:
        raw = bytes.fromhex(text) if len(text) == 2 * size else read_base64(text)
    except ValueError:
        return None
    return raw.hex() if len(raw) == size and any(raw) else None


def read_base64(text: str) -> bytes:
    """Decode either alphabet, with or without padding."""
    text = text.rstrip("=").replace("-", "+").replace("_", "/")
    return b64decode(text + "=" * (-len(text) % 4), validate=True)


def read_integer(number: Any) -> int:
    """Read 7, "7", 7.0 or "7e0", and raise ValueError for what is not a number."""
    if isinstance(number, str) and len(number) < _MAX_DIGITS and number.isdecimal():
        return int(number)  # the usual spelling, for which Decimal is slow
    if isinstance(number, bool) or not isinstance(number, int | str | float | Decimal):
        raise ValueError("not a number")
    if isinstance(number, int):
        return number
    try:
        exact = Decimal(str(number))
    except ArithmeticError:
        raise ValueError("not a number") from None
    if not exact.is_finite() or exact.adjusted() >= _MAX_DIGITS:
        raise ValueError("not a 64-bit number")
    return int(exact)


def read_unsigned(number: Any) -> int:
    """Read a time, a count or flags. As in protobuf, 0 stands for one that is missing."""
    if number is None:
        return 0
    if isinstance(number, dict) and "low" in number:  # the JavaScript SDK once wrote its Long objects
        halves = (number.get("high"), number["low"])
        high, low = (half & 0xFFFFFFFF if isinstance(half, int) else 0 for half in halves)
        return high << 32 | low
    try:
        value = read_integer(number)
    except ValueError:
        return 0
    return value if 0 <= value < 2**64 else 0


def read_kind(kind: Any) -> int:
    """Read a span's kind from its number, or from a name such as SPAN_KIND_CLIENT or SpanKind.CLIENT."""
    if isinstance(kind, str) and not kind.isdecimal():
        name = kind.upper().replace(".", "_").rpartition("_")[2]
        return SpanKind[name].value if name in SpanKind.__members__ else 0
    number = kind if type(kind) is int else read_unsigned(kind)
    return number if 0 <= number <= SpanKind.CONSUMER else 0


def read_status_code(code: Any) -> int:
    if isinstance(code, str):
        return _STATUS_CODES.get(code.upper().removeprefix("STATUS_CODE_"), 0)
    return code if isinstance(code, int) else read_unsigned(code)
