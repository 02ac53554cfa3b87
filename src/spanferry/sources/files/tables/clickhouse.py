"""Describes how ClickHouse's CSV and TSV of the Collector's tables differ from other tables."""

import re

# ClickHouse writes no header unless it is asked to, so `SELECT *` is known by its columns' order.
TRACE_COLUMNS = [
    *("Timestamp", "TraceId", "SpanId", "ParentSpanId", "TraceState", "SpanName", "SpanKind", "ServiceName"),
    *("ResourceAttributes", "ScopeName", "ScopeVersion", "SpanAttributes", "Duration", "StatusCode"),
    *("StatusMessage", "Events.Timestamp", "Events.Name", "Events.Attributes"),
    *("Links.TraceId", "Links.SpanId", "Links.TraceState", "Links.Attributes"),
]
TRACE_ROW = re.compile(r'\s*"?\d[\w ./:+-]{15,40}"?(?P<delimiter>[,;\t])"?[0-9a-f]{32}"?(?P=delimiter)')

_ESCAPE = re.compile(r"\\(.)")
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f", "0": "\0", "N": ""}


def is_table(names: list[str]) -> bool:
    return "TraceId" in names and "Timestamp" in names


def has_trace_columns(cells: list[str]) -> bool:
    row = dict(zip(TRACE_COLUMNS, cells, strict=False))
    has_width = len(row) == len(TRACE_COLUMNS) and not any(cells[len(row) :])
    return has_width and row["SpanAttributes"].startswith("{") and row["Events.Name"].startswith("[")


def is_row_of_types(cells: list[str]) -> bool:
    """Return whether this is the second line of a format such as `CSVWithNamesAndTypes`."""
    return "String" in cells and any(cell.startswith("DateTime") for cell in cells)


def unescape(cell: str) -> str:
    """Read a cell of TSV. A map or an array is left as it is, since its escapes belong to its own strings."""
    if "\\" not in cell or cell.startswith(("{'", "['", "[{'", "[{}", "[(")):
        return cell
    return _ESCAPE.sub(lambda match: _ESCAPED.get(match[1], match[1]), cell)
