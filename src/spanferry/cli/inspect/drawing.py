"""The accounts as lines for a terminal. All text from spans passes through `_shown`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from click import style
from rich.cells import cell_len, set_cell_size

from spanferry.cli.inspect.accounts import CallFacts, Gap, Outcome, SpanAccount, Totals, TraceAccount
from spanferry.cli.inspect.tree import Branch, branches
from spanferry.diagnostics.formatting import counted, duration, printable, utc
from spanferry.model.calls import UNKNOWN

_BAR_WIDTH = 20
_NAME_WIDTH = 36
_TEXT_WIDTH = 160
_DURATION_WIDTH = 8
_COLOURS = {Outcome.CALL: "green", Outcome.TOOL_RUN: "cyan", Outcome.MERGED: "magenta"}
_HEADINGS = ("model", "calls", "failed", "no tokens", "input", "cached", "output")


class Signs(NamedTuple):
    fork: str
    last: str
    trunk: str
    busy: str
    idle: str


UNICODE = Signs("├─", "└─", "│ ", "█", "·")
ASCII = Signs("|-", "`-", "| ", "#", ".")


def draw_trace(trace: TraceAccount, signs: Signs) -> Iterator[str]:
    facts = [utc(trace.start_ns), _length(trace.start_ns, trace.end_ns), ", ".join(trace.services)]
    if trace.log_records:
        facts.append(counted(trace.log_records, "log record"))
    yield style(f"trace {trace.trace_id}", bold=True) + "  " + _shown("  ".join(facts))
    yield from dict.fromkeys(_context(span) for span in trace.spans if span.session_id)
    yield from _missing(trace.missing)
    rows = [(branch, _label(branch, signs)) for branch in branches(trace.spans)]
    width = max((cell_len(label) for _, label in rows), default=0)
    for branch, label in rows:
        span = branch.span
        length = _length(span.start_ns, span.end_ns).rjust(_DURATION_WIDTH)
        left = f"{set_cell_size(label, width)}  {span.span_id[-8:]}  {_bar(span, trace, signs)} {length}  "
        yield left + _outcome(span, trace)
        indent = _trunks((*branch.continued, branch.has_children), signs)
        for note in _notes(span):
            yield f"{indent}  {note}"
    yield ""


def draw_totals(totals: Totals) -> Iterator[str]:
    found = f"{counted(totals.calls, 'call')} and {counted(totals.tool_runs, 'tool run')}"
    others = f"{counted(totals.merged, 'span')} merged, {totals.skipped:,} skipped"
    repeats = f", {totals.repeats:,} read more than once" if totals.repeats else ""
    yield f"{found} in {counted(totals.traces, 'trace')}; {others}{repeats}"
    if not totals.models:
        return
    rows: list[Sequence[str]] = [_HEADINGS]
    for own in totals.models:
        counts = (
            own.calls,
            own.failed,
            own.without_tokens,
            own.input_tokens,
            own.cached_tokens,
            own.output_tokens,
        )
        name = _shown(f"{own.vendor or UNKNOWN}/{own.model}")
        rows.append([name, *("-" if count is None else f"{count:,}" for count in counts)])
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    yield ""
    for name, *cells in rows:
        yield "  ".join([set_cell_size(name, widths[0]), *map(str.rjust, cells, widths[1:])])


def _context(span: SpanAccount) -> str:
    named = {"session": span.session_id, "user": span.user_id, "agent": span.agent}
    return "  ".join(f"{what} {_shown(name)}" for what, name in named.items() if name)


def _label(branch: Branch, signs: Signs) -> str:
    name = branch.span.name
    if len(name) > _NAME_WIDTH:  # the end of a dotted name tells the most
        name = f"{name[: _NAME_WIDTH // 3]}...{name[_NAME_WIDTH // 3 + 3 - _NAME_WIDTH :]}"
    name = _shown(name, 2 * _NAME_WIDTH)
    if not branch.continued:
        return name
    *above, continued = branch.continued
    return f"{_trunks(above, signs)}{signs.fork if continued else signs.last} {name}"


def _trunks(continued: Sequence[bool], signs: Signs) -> str:
    return "".join(f"{signs.trunk} " if each else "   " for each in continued)


def _bar(span: SpanAccount, trace: TraceAccount, signs: Signs) -> str:
    whole = max(trace.end_ns - trace.start_ns, 1)
    first = min(max((span.start_ns - trace.start_ns) * _BAR_WIDTH // whole, 0), _BAR_WIDTH - 1)
    after = max(round((span.end_ns - trace.start_ns) * _BAR_WIDTH / whole), first + 1)
    busy = style(signs.busy * (after - first), fg="red" if span.error else _COLOURS.get(span.outcome))
    return f"{signs.idle * first}{busy}{signs.idle * (_BAR_WIDTH - after)}"


def _outcome(span: SpanAccount, trace: TraceAccount) -> str:
    if span.call:
        text = _call(span.call)
    elif span.tool:
        text = f"tool run {_shown(span.tool)}"
    elif span.merged_into:
        trace_id, _, span_id = span.merged_into.partition(":")
        elsewhere = "" if trace_id == trace.trace_id else f" of trace {trace_id}"
        text = f"merged into {span_id[-8:]}{elsewhere}"
    else:
        text = "skipped"
    if span.why:
        text += f": {_shown(span.why)}"
    if span.dialect:
        text += f" [{span.dialect}]"
    return style(text, fg=_COLOURS.get(span.outcome), dim=span.outcome is Outcome.SKIPPED)


def _call(call: CallFacts) -> str:
    counts = {"in": call.input_tokens, "cached": call.cached_tokens, "out": call.output_tokens}
    tokens = "".join(f", {count:,} {what}" for what, count in counts.items() if count is not None)
    kind = "embedding call" if call.operation == "embedding" else "call"
    return f"{kind} {_shown(f'{call.vendor or UNKNOWN}/{call.model}')}{tokens}"


def _notes(span: SpanAccount) -> Iterator[str]:
    if span.error:
        yield style(f"failed: {_shown(span.error)}", fg="red")
    yield from _missing(span.missing)


def _missing(gaps: Sequence[Gap]) -> Iterator[str]:
    by_cause: dict[str, list[str]] = {}
    for gap in gaps:
        by_cause.setdefault(gap.why, []).append(gap.field.replace("_", " "))
    for why, fields in by_cause.items():
        yield style(f"missing {', '.join(fields)}: {why}", fg="yellow")


def _length(start_ns: int, end_ns: int) -> str:
    return duration(max(end_ns - start_ns, 0) / 1e9)


def _shown(text: str, width: int = _TEXT_WIDTH) -> str:
    """Text that cannot steer the terminal, start a line or run on for pages."""
    safe = printable(text[: 2 * width])
    return (
        safe if cell_len(safe) <= width and len(text) <= 2 * width else f"{set_cell_size(safe, width - 3)}..."
    )
