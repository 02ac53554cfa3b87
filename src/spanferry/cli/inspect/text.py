"""Formats reports as lines for a terminal. All text from spans passes through `_sanitise`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from click import style
from rich.cells import cell_len, set_cell_size

from spanferry.cli.inspect.report import (
    CallDetails,
    MissingField,
    SpanOutcome,
    SpanReport,
    Totals,
    TraceReport,
)
from spanferry.diagnostics.formatting import counted, duration, printable, utc
from spanferry.model.calls import UNKNOWN

_BAR_WIDTH = 20
_NAME_WIDTH = 36
_TEXT_WIDTH = 160
_DURATION_WIDTH = 8
_MAX_LEVELS = 12  # deeper spans are drawn at this level
_COLOURS = {SpanOutcome.CALL: "green", SpanOutcome.TOOL_RUN: "cyan", SpanOutcome.MERGED: "magenta"}
_HEADINGS = ("model", "calls", "failed", "no tokens", "input", "cached", "output")


class Glyphs(NamedTuple):
    """These are the characters that draw the trees and the timeline bars."""

    tee: str
    corner: str
    vertical: str
    filled: str
    empty: str


UNICODE = Glyphs("├─", "└─", "│ ", "█", "·")
ASCII = Glyphs("|-", "`-", "| ", "#", ".")


class _TreeRow(NamedTuple):
    """A span with its position in the tree."""

    span: SpanReport
    sibling_follows: tuple[bool, ...]  # for each level down to this span's
    has_children: bool


def format_trace(trace: TraceReport, glyphs: Glyphs) -> Iterator[str]:
    facts = [utc(trace.start_ns), _elapsed(trace.start_ns, trace.end_ns), ", ".join(trace.services)]
    if trace.log_records:
        facts.append(counted(trace.log_records, "log record"))
    yield style(f"trace {trace.trace_id}", bold=True) + "  " + _sanitise("  ".join(facts))
    yield from dict.fromkeys(_context_line(span) for span in trace.spans if span.session_id)
    yield from _missing_lines(trace.missing)
    rows = [(row, _label(row, glyphs)) for row in _tree_rows(trace.spans)]
    width = max((cell_len(label) for _, label in rows), default=0)
    for row, label in rows:
        span = row.span
        elapsed = _elapsed(span.start_ns, span.end_ns).rjust(_DURATION_WIDTH)
        left = f"{set_cell_size(label, width)}  {span.span_id[-8:]}  {_bar(span, trace, glyphs)} {elapsed}  "
        yield left + _outcome(span, trace)
        indent = _indent((*row.sibling_follows, row.has_children), glyphs)
        for line in _detail_lines(span):
            yield f"{indent}  {line}"
    yield ""


def format_totals(totals: Totals) -> Iterator[str]:
    found = f"{counted(totals.calls, 'call')} and {counted(totals.tool_runs, 'tool run')}"
    others = f"{counted(totals.merged, 'span')} merged, {totals.skipped:,} skipped"
    repeats = f", {totals.repeats:,} read more than once" if totals.repeats else ""
    yield f"{found} in {counted(totals.traces, 'trace')}; {others}{repeats}"
    if not totals.models:
        return
    rows: list[Sequence[str]] = [_HEADINGS]
    for model in totals.models:
        counts = (
            model.calls,
            model.failed,
            model.without_tokens,
            model.input_tokens,
            model.cached_tokens,
            model.output_tokens,
        )
        name = _sanitise(f"{model.vendor or UNKNOWN}/{model.model}")
        rows.append([name, *("-" if count is None else f"{count:,}" for count in counts)])
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    yield ""
    for name, *cells in rows:
        yield "  ".join([set_cell_size(name, widths[0]), *map(str.rjust, cells, widths[1:])])


def _context_line(span: SpanReport) -> str:
    named = {"session": span.session_id, "user": span.user_id, "agent": span.agent}
    return "  ".join(f"{what} {_sanitise(name)}" for what, name in named.items() if name)


def _label(row: _TreeRow, glyphs: Glyphs) -> str:
    name = row.span.name
    if len(name) > _NAME_WIDTH:  # keep the end, which says the most in a dotted name
        name = f"{name[: _NAME_WIDTH // 3]}...{name[_NAME_WIDTH // 3 + 3 - _NAME_WIDTH :]}"
    name = _sanitise(name, 2 * _NAME_WIDTH)
    if not row.sibling_follows:
        return name
    *above, sibling_follows = row.sibling_follows
    return f"{_indent(above, glyphs)}{glyphs.tee if sibling_follows else glyphs.corner} {name}"


def _indent(sibling_follows: Sequence[bool], glyphs: Glyphs) -> str:
    return "".join(f"{glyphs.vertical} " if each else "   " for each in sibling_follows)


def _bar(span: SpanReport, trace: TraceReport, glyphs: Glyphs) -> str:
    trace_length = max(trace.end_ns - trace.start_ns, 1)
    first = min(max((span.start_ns - trace.start_ns) * _BAR_WIDTH // trace_length, 0), _BAR_WIDTH - 1)
    after = max(round((span.end_ns - trace.start_ns) * _BAR_WIDTH / trace_length), first + 1)
    filled = style(glyphs.filled * (after - first), fg="red" if span.error else _COLOURS.get(span.outcome))
    return f"{glyphs.empty * first}{filled}{glyphs.empty * (_BAR_WIDTH - after)}"


def _outcome(span: SpanReport, trace: TraceReport) -> str:
    if span.call:
        text = _call(span.call)
    elif span.tool:
        text = f"tool run {_sanitise(span.tool)}"
    elif span.merged_into:
        trace_id, _, span_id = span.merged_into.partition(":")
        elsewhere = "" if trace_id == trace.trace_id else f" of trace {trace_id}"
        text = f"merged into {span_id[-8:]}{elsewhere}"
    else:
        text = "skipped"
    if span.why:
        text += f": {_sanitise(span.why)}"
    if span.dialect:
        text += f" [{span.dialect}]"
    return style(text, fg=_COLOURS.get(span.outcome), dim=span.outcome is SpanOutcome.SKIPPED)


def _call(call: CallDetails) -> str:
    counts = {"in": call.input_tokens, "cached": call.cached_tokens, "out": call.output_tokens}
    tokens = "".join(f", {count:,} {what}" for what, count in counts.items() if count is not None)
    kind = "embedding call" if call.operation == "embedding" else "call"
    return f"{kind} {_sanitise(f'{call.vendor or UNKNOWN}/{call.model}')}{tokens}"


def _detail_lines(span: SpanReport) -> Iterator[str]:
    if span.error:
        yield style(f"failed: {_sanitise(span.error)}", fg="red")
    yield from _missing_lines(span.missing)


def _missing_lines(missing: Sequence[MissingField]) -> Iterator[str]:
    by_cause: dict[str, list[str]] = {}
    for entry in missing:
        by_cause.setdefault(entry.why, []).append(entry.field.replace("_", " "))
    for why, fields in by_cause.items():
        yield style(f"missing {', '.join(fields)}: {why}", fg="yellow")


def _elapsed(start_ns: int, end_ns: int) -> str:
    return duration(max(end_ns - start_ns, 0) / 1e9)


def _sanitise(text: str, width: int = _TEXT_WIDTH) -> str:
    """Escape and shorten text, so that it cannot control the terminal, start a line or run on for pages."""
    safe = printable(text[: 2 * width])
    return (
        safe if cell_len(safe) <= width and len(text) <= 2 * width else f"{set_cell_size(safe, width - 3)}..."
    )


def _tree_rows(spans: Sequence[SpanReport]) -> Iterator[_TreeRow]:
    """Yield each span once, depth first.

    A span whose parent is absent is treated as a root, and so is the first span of a cycle.
    """
    ids = {span.span_id for span in spans}
    children: dict[str | None, list[SpanReport]] = {}
    for span in spans:
        children.setdefault(span.parent_id if span.parent_id in ids else None, []).append(span)
    visited: set[str] = set()
    for root in (*children.get(None, ()), *spans):
        stack: list[tuple[SpanReport, tuple[bool, ...]]] = [] if root.span_id in visited else [(root, ())]
        while stack:
            span, sibling_follows = stack.pop()
            visited.add(span.span_id)
            below = [child for child in children.get(span.span_id, ()) if child.span_id not in visited]
            yield _TreeRow(span, sibling_follows, bool(below))
            above = sibling_follows[: _MAX_LEVELS - 1]
            stack += [(child, (*above, child is not below[-1])) for child in reversed(below)]
