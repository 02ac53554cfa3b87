"""Finds the column names of a table that people may have edited, and makes its rows."""

from collections.abc import Callable, Sequence
from typing import Any

from spanferry.sources.files.records import RawRecord, TableRow

MAX_TITLE_ROWS = 30

IsHeader = Callable[[RawRecord], object]


def as_header(cells: Sequence[Any], is_header: IsHeader) -> list[str] | None:
    names = [cell.strip('\ufeff \xa0"') if isinstance(cell, str) else "" for cell in cells]
    return names if is_header(TableRow.fromkeys(filter(None, names))) else None


def repeats_names(cells: Sequence[Any], names: list[str]) -> bool:
    """Return whether a row may be another header. Joined files have one each, with their own columns."""
    named = set(filter(None, names))
    repeated = named.intersection(cell for cell in cells if isinstance(cell, str) and len(cell) < 100)
    return len(repeated) >= min(4, len(named))


def table_row(names: list[str], cells: Sequence[Any]) -> TableRow:
    row = TableRow.fromkeys(filter(None, names))
    row.update(
        (name, cell) for name, cell in zip(names, cells, strict=False) if name and cell not in ("", None)
    )
    return TableRow(row)
