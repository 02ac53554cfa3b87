"""Detects the private columns of a table: CSV, Markdown, a database's output, or SQL's `INSERT`."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from spanferry.translation.privacy.detectors.identities import is_id_number
from spanferry.translation.privacy.detectors.labels import Label
from spanferry.translation.privacy.detectors.names import Sensitivity, doubted, sensitivity_of
from spanferry.translation.privacy.detectors.syntax import LINE_END, QUOTE, STRING_DELIMITER, before, lazy
from spanferry.translation.privacy.detectors.unquoted import is_common, is_expression
from spanferry.translation.privacy.detectors.values import is_secret
from spanferry.translation.privacy.detectors.vocabulary import KEYWORDS
from spanferry.translation.privacy.redactions import ID_NUMBER, SECRET, Redaction

Cell = tuple[int, int]

_MAX_LINE = 2000
_AFTER_HEADING = lazy(rf"(?: \w{{1,8}}+\.?)?(?:{QUOTE}|\*\*|`)?(?: *+[,;|│]|\\*+\r?\t|  |(?={LINE_END}))")
_HEADING = lazy(r"[\w #/().*-]{0,40}+")
_REST_OF_HEADER = lazy(r'[\w\s#/().*,;|│"`\\-]*+(?<!,)(?<!,\r)')
_PROSE = lazy(", |@@")  # or the start of a diff's hunk
_MARGIN = lazy(r"(?: {0,8}+[0-9]{1,6}+(?:\\*+\r?\t|[→:]))?[+-]?")
_RULE = lazy(r"[\s|:+=─┼├┤\\-]{3,}+")
_QUOTED_CELL = r""" *+(?P<quote>\\*+["'`])(?P<quoted>.{0,1024}?)(?P=quote) *+"""
# Each delimiter, with the pattern of a cell up to it. The first that a heading holds is the table's.
_CELLS = {
    delimiter: lazy(rf"(?:{_QUOTED_CELL}| *+(?P<bare>{bare}))(?:{end}|$)")
    for delimiter, bare, end in [
        ("|", r"[^|]*+", r"\|"),
        ("│", r"[^│]*+", "│"),
        ("\t", r"[^\t]*+", r"\r?\t"),
        (",", r"[^,]*+", ","),
        (";", r"[^;]*+", ";"),
        ("  ", r"(?>(?:\S| (?! ))*)", " *+"),
    ]
}

_INSERT = lazy(r"(?i:insert\s++into)\s++[^\s(]{1,128}+\s*+\(([^()]{1,2000}+)\)\s*+(?i:values)")
_TUPLE = lazy(r"\s*+,?\s*+\(((?>(?:'[^']{0,1024}+'|[^()']|\([^()]{0,256}+\)){1,2000}))\)")
_SQL_VALUE = lazy(r"(?:\s*+'([^']*+)'|(?>(?:[^,(]|\([^()]*+\))+))\s*+,?")


class _Header(NamedTuple):
    """The first line of a table."""

    columns: list[Sensitivity | None]
    delimiter: str
    has_margin: bool  # each line starts with its number, or with a diff's sign
    is_in_string: bool
    is_doubtful: bool  # it may be a list in code or prose, or a row of another table


def find_columns(text: str, label: Label) -> tuple[list[Redaction], int]:
    """Return the private cells, if the label heads a column, and the offset up to which the text was read."""
    start, end, _ = label
    if not _AFTER_HEADING.match(text, end) or (line_end := text.find("\n", end, end + _MAX_LINE)) < 0:
        return [], end
    header = _read_header(text, start, line_end) if _REST_OF_HEADER.fullmatch(text, end, line_end) else None
    if not header:
        return [], line_end
    found: list[Redaction] = []
    for row_start, row_end in _rows(text, line_end, header):
        if not _RULE.fullmatch(text, row_start, row_end):
            cells = _cells(text, row_start, row_end, header.delimiter)
            is_ragged = len(cells) > 1 and header.delimiter in ",;" and " " not in text[row_start:row_end]
            if len(cells) != len(header.columns) and not is_ragged:
                break
            found += _private_cells(text, cells, header.columns, is_doubtful=header.is_doubtful)
        line_end = row_end
    return found, line_end


def _read_header(text: str, label_start: int, end: int) -> _Header | None:
    line_start = label_start - len(before(text, label_start, _MAX_LINE))
    # A table may be inside a string, whose quotes are no part of it.
    quotes = [quote.end() for quote in STRING_DELIMITER.finditer(text, line_start, end)]
    is_in_string = len(quotes) % 2 == 1
    margin_start = quotes[-1] if is_in_string else line_start
    margin_end = _after_margin(text, margin_start)
    start = max(margin_end, text.rfind(": ", margin_end, label_start) + 1)  # after words of introduction
    line = text[start:end].strip()
    if not (delimiter := next((each for each in _CELLS if each in line), None)):
        return None
    headings = [text[slice(*cell)] for cell in _cells(text, start, end, delimiter)]
    if not all(map(_HEADING.fullmatch, headings)):
        return None
    columns = [sensitivity_of(heading.strip("*")) for heading in headings]
    previous = before(text, max(line_start - 1, 0), _MAX_LINE)
    is_row = previous.count(delimiter) == line.count(delimiter) and not _PROSE.search(previous)
    is_doubtful = is_row or delimiter == "  " or ", " in line
    header = _Header(columns, delimiter, margin_end > margin_start, is_in_string, is_doubtful)
    return header if any(columns) else None


def _after_margin(text: str, at: int) -> int:
    margin = _MARGIN.match(text, at)
    return margin.end() if margin else at


def _rows(text: str, line_end: int, header: _Header) -> Iterator[Cell]:
    while text.startswith("\n", line_end):
        start = line_end + 1
        line_end = text.find("\n", start)
        line_end = len(text) if line_end < 0 else line_end
        if header.is_in_string and (quote := STRING_DELIMITER.search(text, start, line_end)):
            line_end = quote.start()
        if line_end - start > _MAX_LINE:
            return
        yield min(_after_margin(text, start), line_end) if header.has_margin else start, line_end


def _cells(text: str, start: int, end: int, delimiter: str) -> list[Cell]:
    end = start + len(text[start:end].rstrip("\r\\"))
    cells: list[Cell] = []
    for cell in _CELLS[delimiter].finditer(text, start, end):
        if cell[0] or not cells or text[end - 1] == delimiter:
            part = "quoted" if cell["quote"] else "bare"
            cells.append((cell.start(part), cell.start(part) + len(cell[part].rstrip(" \r\\"))))
    return cells


def _private_cells(
    text: str, cells: list[Cell], columns: list[Sensitivity | None], *, is_doubtful: bool
) -> Iterator[Redaction]:
    for (start, end), sensitivity in zip(cells, columns, strict=False):
        if not sensitivity:
            continue
        value = text[start:end]
        if sensitivity is Sensitivity.ID_NUMBER:
            if is_id_number(value):
                yield start, end, ID_NUMBER
        elif _is_secret_cell(value, sensitivity, is_doubtful) and not is_expression(text, start, value):
            yield start, end, SECRET


def _is_secret_cell(value: str, sensitivity: Sensitivity, is_doubtful: bool) -> bool:
    # A table may describe passwords as well as list them, so its cells may be `yes` or `string`.
    is_usual = any(map(is_common, value.split())) or value.lower() in KEYWORDS or len(value) < 4
    return is_secret(value, doubted(sensitivity) if is_doubtful or is_usual else sensitivity)


def find_inserted(text: str) -> Iterator[Redaction]:
    """Find the private values of SQL's `INSERT`."""
    for insert in _INSERT.finditer(text):
        columns = [sensitivity_of(name.strip(' \r\n\t`"[]\\')) for name in insert[1].split(",")]
        row: re.Match[str] | None = insert
        while any(columns) and row and (row := _TUPLE.match(text, row.end())):
            values = _SQL_VALUE.finditer(text, *row.span(1))
            cells = [value.span(1) if value[1] else (0, 0) for value in values]
            yield from _private_cells(text, cells, columns, is_doubtful=False)
