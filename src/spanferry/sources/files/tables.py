"""Reads CSV as tools write it and as spreadsheets save it again."""

import csv
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from spanferry.errors import InputError
from spanferry.sources.files.records import MAX_RECORD_SIZE, RawRecord, TableRow
from spanferry.sources.files.text import UNREADABLE, UNREADABLE_CAUSE, TextCursor

_DELIMITERS = ",;\t|"
_MAX_TITLE_LINES = 30
_MAX_HEADER_SIZE = 1 << 17

_ROW = re.compile(r'(?>(?:[^"\n]++|"[^"]*+")*)')  # up to a line end that is not within quotes
_LINE_END = re.compile("\n")

IsHeader = Callable[[RawRecord], object]


class TableHeader(NamedTuple):
    """A header is a table's column names, with the delimiter that was found between them."""

    names: list[str]
    delimiter: str  # with the space that follows it, if one does


def find_header(cursor: TextCursor, is_header: IsHeader) -> TableHeader | None:
    """Move past the row of column names, and any title above it. If there is none, stay."""
    cursor.fill()
    lines = cursor.ahead(_MAX_HEADER_SIZE).split("\n", _MAX_TITLE_LINES)[:_MAX_TITLE_LINES]
    size = 0
    for line in lines:
        if line.lstrip().startswith(("{", "[{")):
            break
        size += len(line) + 1
        for delimiter in _DELIMITERS:
            # Elsewhere a space at the start of a cell is part of somebody's text.
            spaced = delimiter + " " * (2 * line.count(f"{delimiter} ") > line.count(delimiter))
            if header := _as_header(_cells(line, spaced) or [], spaced, is_header):
                cursor.pos = min(cursor.pos + size, len(cursor.text))
                return header
    return None


def rows(
    cursor: TextCursor, header: TableHeader, is_header: IsHeader
) -> Iterator[tuple[int, TableRow | InputError]]:
    """Yield each row with its line. After a broken one, the next line is tried."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_RECORD_SIZE))
    damaged_until = 0
    while text := _row_ahead(cursor):
        line, offset = cursor.line, cursor.offset
        try:
            cells = _take_cells(cursor, text, header)
        except InputError as error:
            if offset >= damaged_until:  # else it is a further line of the row that was reported
                damaged_until = offset + len(text)
                yield line, error
            continue
        damaged_until = 0
        if again := _next_header(cells, header, is_header):
            header = again
        elif UNREADABLE in text:
            yield line, InputError(UNREADABLE_CAUSE)
        elif any(map(str.strip, cells)):
            row = TableRow.fromkeys(header.names)
            row.update((name, cell) for name, cell in zip(header.names, cells, strict=False) if cell)
            yield line, TableRow(row)


def _row_ahead(cursor: TextCursor) -> str:
    """Return the row at the cursor with its line end, or its first line if a quote never closes."""
    cursor.fill()
    while True:
        match = _ROW.match(cursor.text, cursor.pos)
        if match and cursor.text.startswith("\n", match.end()):
            return match[0] + "\n"
        ahead = len(cursor.text) - cursor.pos
        if cursor.ended and match and match.end() == len(cursor.text):
            return match[0]
        if cursor.ended or ahead >= MAX_RECORD_SIZE:
            return cursor.text[cursor.pos : cursor.text.find("\n", cursor.pos) + 1 or None]
        cursor.fill(min(2 * ahead, MAX_RECORD_SIZE))


def _take_cells(cursor: TextCursor, text: str, header: TableHeader) -> list[str]:
    width = len(header.names)
    cells = _cells(text, header.delimiter)
    # A spreadsheet may leave out a row's last cells if they are empty, but it does end the line.
    is_cut = not text.endswith("\n") and not (
        cursor.ended and (not text.strip() or len(cells or ()) >= width)
    )
    if cells is not None and not is_cut and (not any(cells[width:]) or _repeats_names(cells, header)):
        cursor.pos += len(text)
        return cells
    cursor.seek(_LINE_END)
    if is_cut:
        raise InputError(
            "the row is cut short" if cursor.ended else f"the row is over {MAX_RECORD_SIZE >> 20} MB"
        )
    if cells is None:
        raise InputError("broken CSV: a quote is missing or out of place")
    raise InputError(f"broken CSV: the row has {len(cells)} cells, and the header {width}")


def _cells(text: str, delimiter: str) -> list[str] | None:
    try:
        return next(
            csv.reader([text], delimiter=delimiter[0], skipinitialspace=len(delimiter) > 1, strict=True), []
        )
    except csv.Error:
        return None


def _as_header(cells: list[str], delimiter: str, is_header: IsHeader) -> TableHeader | None:
    names = [cell.strip('\ufeff \xa0"') for cell in cells]
    return TableHeader(names, delimiter) if is_header(dict.fromkeys(names)) else None


def _next_header(cells: list[str], header: TableHeader, is_header: IsHeader) -> TableHeader | None:
    """Return the row as a header if it is one. Joined files have one each, and their columns may differ."""
    return _as_header(cells, header.delimiter, is_header) if _repeats_names(cells, header) else None


def _repeats_names(cells: list[str], header: TableHeader) -> bool:
    return len(set(header.names).intersection(cell for cell in cells if 0 < len(cell) < 100)) >= 4
