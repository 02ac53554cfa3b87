"""Takes records out of the lists and objects in which APIs, databases and pandas wrap them."""

from collections.abc import Iterable
from typing import Any

from spanferry.sources.files.logs.entries import is_log_entry
from spanferry.sources.files.records import FIRST_KEY_ONLY, RawRecord, TableRow, is_list

ENVELOPE_KEYS = (
    *("data", "result", "results", "runs", "traces", "trace", "spans", "observations"),
    "logEvents",  # what a CloudWatch subscription delivers
    "sessionSpans",  # what AgentCore evaluates
)


def unwrap(value: Any) -> Iterable[Any] | None:
    """Return the records that a list or an envelope holds, or None if the value is neither."""
    if is_list(value):
        return _insights_row(value) or value
    if not isinstance(value, dict):
        return None
    if (names := _column_names(value)) and is_list(rows := value.get("data", ())):
        return (dict(zip(names, row, strict=False)) if is_list(row) else row for row in rows)
    if _holds_log_events(value):
        return value["events"]  # type: ignore[no-any-return]
    for key in ENVELOPE_KEYS:
        if is_list(inner := value.get(key)):
            return inner
        if inner and isinstance(inner, dict):
            return [inner]
    return None


def rows_from_columns(value: RawRecord) -> list[RawRecord] | None:
    """Return the rows of a table that has an object or a list for each column, as pandas writes it."""
    first = next(iter(value.values()), None)
    if len(value) < 4 or not isinstance(first, dict | list):
        return None
    if not all(_row_keys(cells) == _row_keys(first) for cells in value.values()):
        return None
    rows = first if isinstance(first, dict) else range(len(first))
    return [{name: cells[row] for name, cells in value.items()} for row in rows]


def _holds_log_events(value: RawRecord) -> bool:
    """Return whether this is a reply of CloudWatch Logs, and not a span with events of its own."""
    if not is_list(value.get("events")):
        return False
    first = next(iter(value["events"]), None)
    return is_log_entry(first) if isinstance(first, dict) else next(iter(value)) in FIRST_KEY_ONLY


def _row_keys(cells: Any) -> Any:
    return cells.keys() if isinstance(cells, dict) else len(cells) if isinstance(cells, list) else None


def _column_names(value: RawRecord) -> list[str]:
    """Return the names that pandas' `orient="split"` or ClickHouse's `JSONCompact` lists before its rows."""
    columns = value.get("columns") or value.get("meta")
    if not isinstance(columns, list):
        return []
    return [str(each.get("name") if isinstance(each, dict) else each) for each in columns]


def _insights_row(cells: Any) -> list[TableRow] | None:
    """Return a result of CloudWatch Logs Insights, which is a list of fields, as one row."""
    row = TableRow()
    for cell in cells:
        if not isinstance(cell, dict) or cell.keys() != {"field", "value"}:
            return None
        row[str(cell["field"])] = cell["value"]
    return [row] if row else None
