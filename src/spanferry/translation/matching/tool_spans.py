"""Merges the spans that two instrumentations made of one tool run.

Two spans of one tool are one run if one lies within the other, and is below it or has another scope.

| Two runs all the same, if                                          | Recording         |
|--------------------------------------------------------------------|-------------------|
| their call ids or their users differ                               | test_tool_runs.py |
| their arguments differ, unless they are nested and have two scopes | test_tool_runs.py |

Of several, the best is the one above it, then one with its session, id, arguments or result, then the latest.
"""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any, NamedTuple

from spanferry.model.calls import ToolRun
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.matching.fingerprints import CLOCK_SLACK_NS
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
    """Yield the spans of each real run. The first is the innermost, and has been given the others' facts."""
    runs_by_name: dict[str | None, list[list[ToolSpan]]] = {}
    for inner in sorted(spans, key=lambda each: (each.span.start_ns, -each.span.end_ns, each.span.span_id)):
        runs = runs_by_name.setdefault(inner.run.name, [])
        fits = [
            (fit, duplicates)
            for duplicates in reversed(runs[-_LOOK_BACK:])
            if (fit := _fit(inner, duplicates))
        ]
        if fits:
            _, duplicates = max(fits, key=itemgetter(0))
            _merge_run(inner.run, duplicates[0].run)
            duplicates.insert(0, inner)
        else:
            runs.append([inner])
    for runs in runs_by_name.values():
        yield from runs


def _fit(inner: ToolSpan, duplicates: list[ToolSpan]) -> tuple[bool, ...] | None:
    """Return the evidence that the span belongs with these, the strongest first, or None if it does not."""
    outer = duplicates[0]
    if inner.span.start_ns > outer.span.end_ns or inner.span.end_ns > outer.span.end_ns + CLOCK_SLACK_NS:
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
    if both_known and not same_arguments and not (is_nested and has_other_scope):
        return None  # a tool that calls itself has one scope
    return is_nested, inner.owner == outer.owner, same_id, same_arguments, same(run.result, its.result)


def _same_arguments(a: Any, b: Any) -> bool:
    return a is not None and b is not None and (a == b or is_form_of(a, b) or is_form_of(b, a))


def _merge_run(run: ToolRun, other: ToolRun) -> None:
    run.call_id = run.call_id or other.call_id
    run.framework = run.framework or other.framework
    if run.arguments is None or (isinstance(other.arguments, dict) and not isinstance(run.arguments, dict)):
        run.arguments = other.arguments
    if run.result is None:
        run.result = other.result
    if other.failure is not None:
        run.fail(merged_failure(run.failure, other.failure), run.outcome if run.failure else other.outcome)
    elif other.outcome is Outcome.PAUSED and run.result is None and run.failure is None:
        run.outcome = Outcome.PAUSED
