"""Reads CSV as tools write it and as spreadsheets save it again."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from spanferry.errors import InputError
from spanferry.sources.files.records import MAX_RECORD_SIZE, TableRow
from spanferry.sources.files.tables import clickhouse
from spanferry.sources.files.tables.headers import (
    MAX_TITLE_ROWS,
    IsHeader,
    as_header,
    repeats_names,
    table_row,
)
from spanferry.sources.files.text import UNREADABLE, UNREADABLE_CAUSE, TextCursor

_DELIMITERS = ",;\t|"
_MAX_HEADER_SIZE = 1 << 17

_ROW = re.compile(r'(?>(?:[^"\n]++|"[^"]*+")*)')  # up to a line end that is not within quotes
_LINE_END = re.compile("\n")
_QUOTED = re.compile(r'"(?>(?:[^"]++|"")*)"?')  # a cell, or the first line of one


class TableHeader(NamedTuple):
    """A header is a table's column names, with the delimiter that was found between them."""

    names: list[str]
    delimiter: str  # with the space that follows it, if one does


def find_header(cursor: TextCursor, is_header: IsHeader) -> TableHeader | None:
    """Move past the row of column names, and any title above it. If there is none, stay."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_RECORD_SIZE))
    cursor.fill()
    lines = cursor.ahead(_MAX_HEADER_SIZE).split("\n", MAX_TITLE_ROWS)[:MAX_TITLE_ROWS]
    size = 0
    for line in lines:
        if line.lstrip().startswith(("{", "[{")):
            break
        size += len(line) + 1
        for delimiter in _DELIMITERS:
            # Elsewhere a space at the start of a cell is part of somebody's text.
            spaced = delimiter + " " * (2 * line.count(f"{delimiter} ") > line.count(delimiter))
            if names := as_header(_cells(line, spaced) or [], is_header):
                cursor.pos = min(cursor.pos + size, len(cursor.text))
                return TableHeader(names, spaced)
    return _implied_header(cursor)


def _implied_header(cursor: TextCursor) -> TableHeader | None:
    if not (match := clickhouse.TRACE_ROW.match(cursor.text, cursor.pos)):
        return None
    header = TableHeader(clickhouse.TRACE_COLUMNS, match["delimiter"])
    line = cursor.text[cursor.pos :].lstrip().partition("\n")[0]
    cells = _unquoted_cells(line, header) or _cells(_row_ahead(cursor, header), header.delimiter)
    return header if clickhouse.has_trace_columns(cells or []) else None


def rows(
    cursor: TextCursor, header: TableHeader, is_header: IsHeader
) -> Iterator[tuple[int, TableRow | InputError]]:
    """Yield each row with its line. After a broken one, the next line is tried."""
    damaged_until = 0
    while text := _row_ahead(cursor, header):
        line, offset = cursor.line, cursor.offset
        try:
            cells = _take_cells(cursor, text, header)
        except InputError as error:
            if offset >= damaged_until:  # else it is a further line of the row that was reported
                damaged_until = offset + len(text)
                yield line, error
            continue
        damaged_until = 0
        if repeats_names(cells, header.names) and (names := as_header(cells, is_header)):
            header = header._replace(names=names)
        elif UNREADABLE in text:
            yield line, InputError(UNREADABLE_CAUSE)
        elif any(map(str.strip, cells)) and not clickhouse.is_row_of_types(cells):
            yield line, table_row(header.names, cells)


def _row_ahead(cursor: TextCursor, header: TableHeader) -> str:
    """Return the row at the cursor with its line end, or its first line if a quote never closes."""
    cursor.fill()
    while True:
        line = cursor.text[cursor.pos : cursor.text.find("\n", cursor.pos) + 1 or None]
        if (cursor.ended or line.endswith("\n")) and _unquoted_cells(line, header):
            return line
        match = _ROW.match(cursor.text, cursor.pos)
        if match and cursor.text.startswith("\n", match.end()):
            return match[0] + "\n"
        ahead = len(cursor.text) - cursor.pos
        if cursor.ended and match and match.end() == len(cursor.text):
            return match[0]
        if cursor.ended or ahead >= MAX_RECORD_SIZE:
            return line
        cursor.fill(min(2 * ahead, MAX_RECORD_SIZE))


def _take_cells(cursor: TextCursor, text: str, header: TableHeader) -> list[str]:
    width = len(header.names)
    cells = _unquoted_cells(text, header) or _cells(text, header.delimiter)
    # A spreadsheet may leave out a row's last cells if they are empty, but it does end the line.
    is_cut = not text.endswith("\n") and not (
        cursor.ended and (not text.strip() or len(cells or ()) >= width)
    )
    if cells is not None and not is_cut and (not any(cells[width:]) or repeats_names(cells, header.names)):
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


def _unquoted_cells(line: str, header: TableHeader) -> list[str] | None:
    """Return the cells of a whole row of TSV as databases write it, in which a quote means nothing."""
    cells = line.removesuffix("\n").split("\t") if header.delimiter == "\t" else []
    width = len(header.names)
    if len(cells) < width or any(cells[width:]) or any(map(_QUOTED.fullmatch, cells)):
        return None
    return list(map(clickhouse.unescape, cells)) if clickhouse.is_table(header.names) else cells
