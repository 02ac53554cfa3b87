"""Reads the rows of an Excel workbook with openpyxl, one at a time."""

import sqlite3
import warnings
from collections.abc import Generator, Iterator
from contextlib import closing
from datetime import date, time, timedelta
from typing import IO, Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import log
from spanferry.errors import InputError
from spanferry.sources.files.records import Location, ReadProblem, TableRow
from spanferry.sources.files.tables.headers import (
    MAX_TITLE_ROWS,
    IsHeader,
    as_header,
    repeats_names,
    table_row,
)

_MAX_CELL_LENGTH = 32_767
_MAX_EXACT = 10**15  # Excel keeps 15 digits

_Row = tuple[Location, TableRow] | ReadProblem


def rows(name: str, file: IO[bytes], is_header: IsHeader) -> Iterator[_Row]:
    """Yield the rows of each sheet that has a table of a known format."""
    with closing(_SharedStrings()) as strings:
        sheets = _open(file, strings).worksheets
        others = []
        for sheet in sheets:
            own_name = f"{name}/{sheet.title}" if len(sheets) > 1 else name
            if not (yield from _table(own_name, _cells_by_row(sheet), is_header)):
                others.append(own_name)
    if len(others) == len(sheets):
        raise InputError("the workbook has no sheet with the columns of a known format")
    for other in others:
        log.warning("%s is skipped: the sheet holds no traces", printable(other))


def _table(name: str, sheet: Iterator[list[Any]], is_header: IsHeader) -> Generator[_Row, None, bool]:
    """Yield a sheet's rows. Return False if it holds something else."""
    names, number = None, 0
    try:
        for number, cells in enumerate(sheet, 1):
            if (not names or repeats_names(cells, names)) and (header := as_header(cells, is_header)):
                names = header
            elif names and any(str(cell).strip() for cell in cells if cell is not None):
                yield from _without_cut_cells(Location(name, number), table_row(names, cells))
            elif not names and number >= MAX_TITLE_ROWS:
                break
    except InputError as error:
        yield ReadProblem(Location(name, number + 1), str(error))
        return True
    return names is not None


def _without_cut_cells(location: Location, row: TableRow) -> Iterator[_Row]:
    """Leave out a text that fills its cell, since its start would pass for all of it."""
    for column, cell in row.items():
        if isinstance(cell, str) and _MAX_CELL_LENGTH in (
            len(cell),
            len(cell.encode("utf-16-le", "replace")) // 2,
        ):
            row[column] = None
            yield ReadProblem(location, f"the cell {column} was cut at Excel's limit; export as CSV or JSON")
    yield location, row


def _open(file: IO[bytes], strings: "_SharedStrings") -> Any:
    reader = _quietly(lambda: _Reader(file, read_only=True, data_only=True, keep_links=False))
    reader.shared_strings = strings
    _quietly(reader.read)
    return reader.wb


def _cells_by_row(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # some writers state a wrong size, beyond which nothing would be read
    values = sheet.iter_rows(values_only=True)
    while (row := _quietly(lambda: next(values, None))) is not None:
        yield list(map(_cell, row))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return unescape(value)
    if isinstance(value, date | time | timedelta):
        return str(value)
    return float(value) if type(value) is int and _MAX_EXACT <= value < 10**300 else value


def _quietly(read: Any) -> Any:
    """Call openpyxl, which warns of each feature that it ignores, and raises anything on damage."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return read()
    except sqlite3.Error:
        raise
    except Exception as error:
        raise InputError(f"the workbook is damaged: {error.__cause__ or error}") from None


class _SharedStrings:
    """A workbook keeps all its text in one table. This holds it in a temporary database, not in memory."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.execute("CREATE TABLE string (text)")

    def append(self, text: str) -> None:
        self._database.execute("INSERT INTO string VALUES (?)", (text,))

    def __getitem__(self, index: int) -> Any:
        return self._database.execute("SELECT text FROM string WHERE rowid = ?", (index + 1,)).fetchone()[0]

    def close(self) -> None:
        self._database.close()


class _Reader(ExcelReader):  # type: ignore[misc]
    def read_strings(self) -> None:
        if not (part := self.package.find(SHARED_STRINGS)):
            return
        with self.archive.open(part.PartName[1:]) as source:
            nodes = iterparse(source, events=("start", "end"))
            _, root = next(nodes)
            for event, node in nodes:
                if event == "end" and node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    self.shared_strings.append(Text.from_tree(node).content)
                    root.clear()
