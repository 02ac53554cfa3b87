"""Ids, numbers and enums, in each spelling that OTLP/JSON comes in."""

from base64 import b64decode
from decimal import Decimal
from typing import Any

from spanferry.otlp.fields import STATUS_ERROR, STATUS_OK

_STATUS_CODES = {"OK": STATUS_OK, "ERROR": STATUS_ERROR, "1": STATUS_OK, "2": STATUS_ERROR}
_MAX_DIGITS = 20  # of a 64-bit number


def read_id(text: Any, size: int) -> str | None:
    """OTLP says hex, and protobuf's own JSON printers write base64. The length tells them apart."""
    if not text or not isinstance(text, str):
        return None
    try:
        raw = bytes.fromhex(text) if len(text) == 2 * size else read_base64(text)
    except ValueError:
        return None
    return raw.hex() if len(raw) == size and any(raw) else None


def read_base64(text: str) -> bytes:
    """Either alphabet, with or without padding."""
    text = text.rstrip("=").replace("-", "+").replace("_", "/")
    return b64decode(text + "=" * (-len(text) % 4), validate=True)


def read_integer(number: Any) -> int:
    """Reads 7, "7", 7.0 and "7e0", and raises ValueError for what is no number."""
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
    """A time, a count or flags. As in protobuf, 0 stands for one that is missing."""
    if isinstance(number, dict) and "low" in number:  # the JavaScript SDK once wrote its Long objects
        halves = (number.get("high"), number["low"])
        high, low = (half & 0xFFFFFFFF if isinstance(half, int) else 0 for half in halves)
        return high << 32 | low
    try:
        value = read_integer(number)
    except ValueError:
        return 0
    return value if 0 <= value < 2**64 else 0


def read_status_code(code: Any) -> int:
    if isinstance(code, str):
        return _STATUS_CODES.get(code.upper().removeprefix("STATUS_CODE_"), 0)
    return code if isinstance(code, int) else read_unsigned(code)
