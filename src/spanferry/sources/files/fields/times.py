"""These functions read times as tools and spreadsheets spell them, into nanoseconds since the epoch.

A time with no zone is in UTC.
"""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from spanferry.errors import InputError
from spanferry.sources.files.fields.values import count_of, list_of
from spanferry.sources.files.records import describe

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SECOND = 10**9
_SPREADSHEET_DAYS = (30_000, 100_000)  # the years 1982 to 2173
_SPREADSHEET_EPOCH = 25_569
_REMEDY = "use the file as it was exported, or write times as 2026-01-31T23:59:59.999Z"

_NUMBER = re.compile(r"\d{1,20}([.,]\d{1,20})?|\d[.,]\d{12,20}E\+\d\d", re.I)
_LOCAL_NUMBER = re.compile(
    r"(?!\d{1,3}(,\d{3})+$|\d{1,3}(\.\d{3})+$)(?P<whole>\d+(\W\d{3})*)[.,](?P<fraction>\d+)"
)
_DIGITS = re.compile("[0-9]{1,20}")
_ROUNDED = re.compile(r"\d([.,]\d{1,11})?E\+\d\d", re.I)
_DATE_AND_TIME = re.compile(
    r"""(?P<date>.{6,40}?)(?:T|,?\ +(?:at\ )?)
    (?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?
    \s*(?P<meridiem>[AP]M)?\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?""",
    re.I | re.X,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def time_ns(value: Any, what: str = "time") -> int:
    if value is None:
        raise InputError(f"the {what} is missing")
    text = str(value).strip().strip('"') if type(value) in (str, int, float) else ""
    try:
        if (pair := hrtime_ns(value)) is not None:
            found = pair
        elif _is_number(value, text):
            found = _from_number(Decimal(text.replace(",", ".")))
        else:
            found = _from_text(text)
        if not 0 <= found < 2**63:
            raise ValueError("is out of range")
    except (ValueError, ArithmeticError) as error:
        cause = str(error) if isinstance(error, _AmbiguousError) else "cannot be read"
        raise InputError(f"the {what} {describe(value)} {cause}; {_REMEDY}") from None
    return found


def time_or(value: Any, fallback: int) -> int:
    """Return the time or else `fallback`, where a bad time should not cost the record, as in an event."""
    try:
        return time_ns(value)
    except InputError:
        return fallback


def hrtime_ns(value: Any) -> int | None:
    """Read JavaScript's pair of seconds and nanoseconds, or return None if the value is no such pair."""
    if len(parts := list_of(value)) != 2:
        return None
    seconds, nanoseconds = map(count_of, parts)
    return None if seconds is None or nanoseconds is None else seconds * _SECOND + nanoseconds


def unit_ns(time: Any) -> int | None:
    """Return the nanoseconds in the unit of a time that is a number."""
    return _unit(Decimal(match[0])) if (match := _DIGITS.fullmatch(str(time).partition(".")[0])) else None


def duration_ns(value: Any, unit: int) -> int:
    """Read a duration, of which each `unit` is that many nanoseconds."""
    try:
        count = _count(str(value).strip(), unit) if (pair := hrtime_ns(value)) is None else pair
        if 0 <= count < 2**63:
            return int(count)
    except ArithmeticError:
        pass
    raise InputError(f"the duration {describe(value)} cannot be read")


def _count(text: str, unit: int) -> Decimal:
    """Read a number of units. `1,500` could be 1.5, unless they are nanoseconds, which have no fraction."""
    if unit == 1 and (whole := count_of(text)) is not None:
        return Decimal(whole)
    if match := _LOCAL_NUMBER.fullmatch(text):
        text = re.sub(r"\D", "", match["whole"]) + "." + match["fraction"]
    return Decimal(text) * unit


class _AmbiguousError(ValueError):
    pass


def _is_number(value: Any, text: str) -> bool:
    return type(value) is float or bool(_NUMBER.fullmatch(text))


def _from_number(number: Decimal) -> int:
    """Infer the unit from the size. Since 1973, no time in one unit can be mistaken for one in another."""
    if _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1]:
        return round((number - _SPREADSHEET_EPOCH) * 86_400_000) * 10**6
    return int(number * _unit(number))


def _unit(number: Decimal) -> int:
    return next((unit for unit in (_SECOND, 10**6, 10**3) if number * unit < 10**20), 1)


def _from_text(text: str) -> int:
    if _ROUNDED.fullmatch(text):
        raise _AmbiguousError("was rounded by a spreadsheet")
    if not (match := _DATE_AND_TIME.fullmatch(text)):
        raise ValueError
    if not match["second"]:
        raise _AmbiguousError("has lost its seconds")
    hour = int(match["hour"])
    if match["meridiem"]:
        hour = hour % 12 + (12 if match["meridiem"].upper() == "PM" else 0)
    parsed = datetime(*_date(match["date"]), hour, int(match["minute"]), int(match["second"]), tzinfo=UTC)
    offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    seconds = (parsed - _EPOCH + (offset if match["sign"] == "-" else -offset)) // timedelta(seconds=1)
    return seconds * _SECOND + int((match["fraction"] or "")[:9].ljust(9, "0"))


def _date(text: str) -> tuple[int, int, int]:
    digits = re.findall(r"\d+", text)
    numbers = list(map(int, digits))
    named = [
        _MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]+", text.lower()) if word[:3] in _MONTHS
    ]
    if named:
        day, year = reversed(numbers) if digits and len(digits[0]) == 4 else numbers
        return _year(year), named[0], day
    first, second, third = numbers
    if len(digits[0]) == 4:
        return first, second, third
    if first > 12 or first == second or ("." in text and second <= 12):  # nobody writes month.day.year
        return _year(third), second, first
    if second > 12:
        return _year(third), first, second
    raise _AmbiguousError("could have the day or the month first")


def _year(year: int) -> int:
    return year + 2000 if year < 100 else year
