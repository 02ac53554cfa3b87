"""These functions turn other tools' ids into OpenTelemetry's.

An id that is valid already is kept. Any other is derived, always in the same way.
"""

import re
from typing import Any

from spanferry.errors import InputError
from spanferry.model.ids import derive_span_id, derive_trace_id
from spanferry.sources.files.records import describe

_HEX = re.compile(r"(?:0x)?([0-9a-f]+)")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_ROUNDED = re.compile(r"\d([.,]\d+)?e\+\d+")
_NO_ID = re.compile(r"(0x)?0*|null|none|nan")
_EXACT_IN_A_SPREADSHEET = 10**15


def trace_id(value: Any) -> str:
    text = _required(value, "trace id")
    return _as_hex(text.replace("-", "") if _UUID.fullmatch(text) else text, 32) or derive_trace_id(text)


def span_id(value: Any) -> str:
    text = _required(value, "span id")
    return _as_hex(text, 16) or derive_span_id(text)


def optional_trace_id(value: Any) -> str | None:
    return trace_id(value) if _text(value) else None


def optional_span_id(value: Any) -> str | None:
    return span_id(value) if _text(value) else None


def _required(value: Any, what: str) -> str:
    if text := _text(value):
        return text
    raise InputError(f"the {what} is missing" if value is None else f"{describe(value)} is no {what}")


def _text(value: Any) -> str | None:
    if type(value) is float and value.is_integer():  # as a table stores the numbers of a column with gaps
        value = int(value) if value < _EXACT_IN_A_SPREADSHEET else f"{value:.5E}"
    if type(value) not in (str, int):
        return None
    text = str(value).strip()
    lower = text.lower()
    if _ROUNDED.fullmatch(lower):
        raise InputError(f"a spreadsheet has rounded an id to {text}; use the file as it was exported")
    if _NO_ID.fullmatch(lower):
        return None
    return lower if _HEX.fullmatch(lower) or _UUID.fullmatch(lower) else text


def _as_hex(text: str, digits: int) -> str | None:
    """Return a hex id at its full length, as Jaeger, Zipkin and spreadsheets leave out leading zeros."""
    match = _HEX.fullmatch(text)
    return match[1].zfill(digits) if match and len(match[1]) <= digits else None
