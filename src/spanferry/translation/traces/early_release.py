"""Chooses the steps that lack nothing, and so need not wait for the root of their trace.

The Python exporter reports open spans, so their context is known before they end.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.parsed import ParsedSpan, RecordRole
from spanferry.translation.matching.duplicate_index import DuplicateIndex
from spanferry.translation.matching.fingerprints import CLOCK_SLACK_NS
from spanferry.translation.traces.buffer import BufferedTrace
from spanferry.translation.traces.span_tree import SpanTree
from spanferry.translation.traces.unfinished import awaits_result, lacks_nothing

_LOOK_BACK = 64  # two spans of one tool run start one after the other


def complete_steps(trace: BufferedTrace, *, arrived_by: int) -> set[str]:
    """Return the span ids of the steps that came by this time, know their session, and lack nothing else.

    Spans that report one call or run are all released, or all stay.
    """
    spans = trace.spans
    if any(record.role is RecordRole.SPAN_DETAILS and record.span_id not in spans for record in trace.logs):
        return set()  # the record may describe any of the calls
    tree = SpanTree(spans)
    steps = [span for span in spans.values() if span.step is not None]
    complete = {
        span.span_id
        for span in steps
        if trace.arrivals.get(span.span_id, arrived_by) <= arrived_by and _is_complete(span, trace, tree)
    }
    last_call = max((spans[each].start_ns for each in complete if each in trace.fingerprints), default=0)
    for span in steps:
        if awaits_result(span) and span.end_ns > last_call:
            complete.discard(span.span_id)  # the next call carries its result
    if not complete:
        return complete
    related = _same_steps(steps, trace, tree)
    while staying := _held_back(complete, steps, related):
        complete -= staying
    return complete


def _held_back(complete: set[str], steps: list[ParsedSpan], related: dict[str, list[str]]) -> set[str]:
    """Return those of the complete steps that must stay with the others.

    A run needs the call that asked for it, and a call without the run before it would have that inferred.
    """
    staying = [span for span in steps if span.span_id not in complete]
    first_call = min((span.end_ns for span in staying if isinstance(span.step, ModelCall)), default=inf)
    first_run = min((span.start_ns for span in staying if isinstance(span.step, ToolRun)), default=inf)

    def must_stay(span: ParsedSpan) -> bool:
        since = first_call if isinstance(span.step, ToolRun) else first_run
        is_later = span.start_ns + CLOCK_SLACK_NS >= since and span.end_ns >= since
        return is_later or not complete.issuperset(related[span.span_id])

    return {span.span_id for span in steps if span.span_id in complete and must_stay(span)}


def _same_steps(steps: list[ParsedSpan], trace: BufferedTrace, tree: SpanTree) -> dict[str, list[str]]:
    """Return, for each span, the others that may report its call or run."""
    related = defaultdict[str, list[str]](list)
    for one, other in (*_nested(steps, trace, tree), *_same_runs(steps)):
        related[one].append(other)
        related[other].append(one)
    duplicates = DuplicateIndex(trace.fingerprints.values())
    for span_id, call in trace.fingerprints.items():
        duplicates.join_duplicates(call)
        related[span_id] += [each.span_id for each in duplicates.spans_of(call)]
    return related


def _is_complete(span: ParsedSpan, trace: BufferedTrace, tree: SpanTree) -> bool:
    parent = trace.spans.get(span.parent_id or "")
    if parent is not None and parent.still_open and parent.is_open_call:
        return False  # it is a model span, which may report this same call
    return lacks_nothing(span, tree)


def _nested(steps: list[ParsedSpan], trace: BufferedTrace, tree: SpanTree) -> Iterator[tuple[str, str]]:
    for span in steps:
        outer = trace.spans.get(tree.ancestry(span).nearest_step_id or "")
        if outer is not None and isinstance(outer.step, ModelCall) and isinstance(span.step, ModelCall):
            yield span.span_id, outer.span_id


def _same_runs(steps: list[ParsedSpan]) -> Iterator[tuple[str, str]]:
    by_name = defaultdict[str | None, list[ParsedSpan]](list)
    for span in sorted(steps, key=lambda span: span.start_ns):
        if isinstance(span.step, ToolRun):
            for outer in by_name[span.step.name][-_LOOK_BACK:]:
                is_inside = span.end_ns <= outer.end_ns + CLOCK_SLACK_NS and span.start_ns <= outer.end_ns
                if is_inside and (span.scope != outer.scope or span.parent_id == outer.span_id):
                    yield span.span_id, outer.span_id
            by_name[span.step.name].append(span)
