"""Merges the spans that two instrumentations made of one tool run.

Two spans of one tool are one run if one lies within the other, and is below it or has another scope.

| Two runs all the same, if                                          | Recording         |
|--------------------------------------------------------------------|-------------------|
| their call ids or their users differ                               | test_tool_runs.py |
| their arguments differ, unless two scopes nest them or share an id | test_tool_runs.py |

Of several, the best is the one above it, then one with its session, id, arguments or result, then the latest.
"""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any, NamedTuple

from spanferry.model.calls import ToolRun
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.matching.fingerprints import CLOCK_SLACK_NS, RECORD_DELAY_NS
from spanferry.translation.matching.merging import merged_failure
from spanferry.translation.matching.owners import Owner, differ, same
from spanferry.translation.matching.tool_rules import is_form_of

_LOOK_BACK = 64  # duplicates start one after the other, so this many runs of one tool is plenty


class ToolSpan(NamedTuple):
    """A tool's span, with what its trace says about it."""

    span: ParsedSpan
    run: ToolRun
    nearest_step_id: str | None
    owner: Owner


def merge_tool_spans(spans: list[ToolSpan]) -> Iterator[list[ToolSpan]]:
    """Yield the spans of each real run. The first is the innermost, and has been given the others' facts.

    A log record comes after the spans.
    """
    runs_by_name: dict[str | None, list[list[ToolSpan]]] = {}
    for inner in sorted(spans, key=lambda each: (each.span.start_ns, -each.span.end_ns, each.span.span_id)):
        runs = runs_by_name.setdefault(inner.run.name, [])
        fits = [
            (fit, duplicates)
            for duplicates in reversed(runs[-_LOOK_BACK:])
            if (fit := _fit(inner, duplicates))
        ]
        if not fits:
            runs.append([inner])
            continue
        _, duplicates = max(fits, key=itemgetter(0))
        if inner.span.is_record:
            _merge_run(duplicates[0].run, inner.run, is_record=True)
            duplicates.append(inner)
        else:
            _merge_run(inner.run, duplicates[0].run, is_record=duplicates[0].span.is_record)
            duplicates.insert(0, inner)
    for runs in runs_by_name.values():
        yield from runs


def _fit(inner: ToolSpan, duplicates: list[ToolSpan]) -> tuple[bool, ...] | None:
    """Return the evidence that the span belongs with these, the strongest first, or None if it does not."""
    outer = duplicates[0]
    slack_ns = RECORD_DELAY_NS if inner.span.is_record else CLOCK_SLACK_NS
    last_start_ns = outer.span.end_ns + (slack_ns if inner.span.is_record else 0)
    if inner.span.start_ns > last_start_ns or inner.span.end_ns > outer.span.end_ns + slack_ns:
        return None
    is_nested = outer.span.span_id == inner.nearest_step_id or inner.span.span_id == outer.nearest_step_id
    has_other_scope = all(inner.span.scope != each.span.scope for each in duplicates)
    run, its = inner.run, outer.run
    if (
        not (is_nested or has_other_scope)
        or differ(run.call_id, its.call_id)
        or inner.owner.is_other_user(outer.owner)
    ):
        return None
    same_id, same_arguments = same(run.call_id, its.call_id), _same_arguments(run.arguments, its.arguments)
    both_known = isinstance(run.arguments, dict) and isinstance(its.arguments, dict)
    if both_known and not same_arguments and not (has_other_scope and (is_nested or same_id)):
        return None  # a tool that calls itself has one scope
    return is_nested, inner.owner == outer.owner, same_id, same_arguments, same(run.result, its.result)


def _same_arguments(a: Any, b: Any) -> bool:
    return a is not None and b is not None and (a == b or is_form_of(a, b) or is_form_of(b, a))


def _merge_run(run: ToolRun, other: ToolRun, *, is_record: bool) -> None:
    run.call_id = run.call_id or other.call_id
    run.framework = run.framework or other.framework
    is_fuller = isinstance(other.arguments, dict) and (
        not isinstance(run.arguments, dict) or (is_record and other.arguments.keys() > run.arguments.keys())
    )
    if run.arguments is None or is_fuller:
        run.arguments = other.arguments
    if run.result is None:
        run.result = other.result
    if other.failure is not None:
        keeps_outcome = run.failure and other.outcome is not Outcome.REFUSED
        run.fail(merged_failure(run.failure, other.failure), run.outcome if keeps_outcome else other.outcome)
    elif other.outcome is Outcome.PAUSED and run.result is None and run.failure is None:
        run.outcome = Outcome.PAUSED
