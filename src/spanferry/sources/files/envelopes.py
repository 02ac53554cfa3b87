"""What APIs and pandas wrap records in."""

from collections.abc import Iterable
from typing import Any

from spanferry.sources.files.records import Record, is_list

KEYS = ("data", "result", "runs", "traces", "trace", "spans", "observations")


def unwrapped(value: Any) -> Iterable[Any] | None:
    """The records that a list or an envelope holds, or None if the value is neither."""
    if is_list(value):
        return value  # type: ignore[no-any-return]
    if not isinstance(value, dict):
        return None
    names, rows = value.get("columns"), value.get("data", ())
    if isinstance(names, list) and is_list(rows):  # pandas' `orient="split"`
        return (dict(zip(map(str, names), row, strict=False)) if is_list(row) else row for row in rows)
    for key in KEYS:
        if is_list(inner := value.get(key)):
            return inner
        if inner and isinstance(inner, dict):
            return [inner]
    return None


def by_column(value: Record) -> list[Record] | None:
    """The rows of a data frame as pandas writes it by default: for each column, an object of its cells."""
    first = next(iter(value.values()), None)
    if len(value) < 4 or not isinstance(first, dict):
        return None
    if not all(isinstance(cells, dict) and cells.keys() == first.keys() for cells in value.values()):
        return None
    return [{name: cells[row] for name, cells in value.items()} for row in first]
