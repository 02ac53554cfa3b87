"""Formats the results as the Markdown tables of docs/performance.md."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from benchmarks.measuring import Result


class Table(NamedTuple):
    """One table of the page: the title of its section, and the headings of its columns."""

    title: str
    headings: tuple[str, ...]


THROUGHPUT = Table("Throughput", ("What", "Spans per CPU second", "Compared with", "Ratio"))
EXPORTER = Table("The Python exporter", ("What", "spanferry", "OpenTelemetry's exporter", "Ratio"))
DELIVERY = Table("Delivery", ("Events from", "Events per second", "The httpx loop", "Ratio"))
SCALING = Table("Scaling", ("Input", "CPU time or memory", "For a tenth of the size", "Ratio"))
KAFKA = Table("Kafka", ("`serve --kafka`", "CPU time per span", "Without Kafka", "Ratio"))
MEMORY = Table("Memory", ("What", "Memory"))
_TABLES = (THROUGHPUT, EXPORTER, DELIVERY, SCALING, KAFKA, MEMORY)
_GOALS = Table("Goals", ("Section", "What", "Result", "Goal"))  # this one is not on the page


def format_results(results: Mapping[str, Sequence[Result]]) -> str:
    """Return a section for each table that has rows, and then the goals. `results` is keyed by title."""
    lines, goals = [], []
    for table in _TABLES:
        if rows := results.get(table.title):
            lines += _section(table, rows)
            goals += [(table.title, *cells) for cells in map(_goal_cells, rows) if cells]
    if goals:
        lines += _markdown(_GOALS, goals)
    return "\n".join(lines)


def _section(table: Table, rows: Sequence[Result]) -> Iterator[str]:
    """In a table of ratios, a row with no reference becomes a sentence below the table."""
    if "Ratio" not in table.headings:
        yield from _markdown(table, map(_value_cells, rows))
        return
    yield from _markdown(table, (_ratio_cells(row) for row in rows if row.reference))
    for row in rows:
        if not row.reference:
            yield from ("", _label(row))


def _markdown(table: Table, rows: Iterable[Sequence[str]]) -> Iterator[str]:
    yield from ("", f"## {table.title}", "")
    yield f"| {' | '.join(table.headings)} |"
    yield "|---" * len(table.headings) + "|"
    for cells in rows:
        yield f"| {' | '.join(cells)} |"


def _ratio_cells(row: Result) -> tuple[str, ...]:
    reference, name = _reference(row)
    compared_with = f"{_quantity(reference, row.unit)} {name}".rstrip()
    return row.what, _quantity(row.value, row.unit), compared_with, f"{_ratio(row):.2f}"


def _value_cells(row: Result) -> tuple[str, ...]:
    comparison = f", which is {_ratio(row):.2f} times as much" if row.reference else ""
    return row.what, _quantity(row.value, row.unit) + comparison


def _goal_cells(row: Result) -> tuple[str, ...] | None:
    result = _ratio(row) if row.reference else row.value
    if row.at_least is not None:
        goal = f"≥ {row.at_least:g}" + ", missed" * (result < row.at_least)
    elif row.at_most is not None:
        goal = f"≤ {row.at_most:g}" + ", missed" * (result > row.at_most)
    else:
        return None
    return _label(row), f"{result:.2f}" if row.reference else _quantity(result, row.unit), goal


def _label(row: Result) -> str:
    return row.what.format(_quantity(row.value, row.unit))


def _reference(row: Result) -> tuple[float, str]:
    return row.reference if isinstance(row.reference, tuple) else (row.reference, "")


def _ratio(row: Result) -> float:
    return row.value / _reference(row)[0]


def _quantity(value: float, unit: str) -> str:
    number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{number} {unit}".rstrip()
