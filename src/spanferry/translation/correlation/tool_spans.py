"""Merges the spans that two instrumentations made of one tool run."""

from collections.abc import Iterator, Mapping

from spanferry.model.calls import ToolRun
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.matching.fingerprints import CLOCK_SLACK_NS
from spanferry.translation.matching.merging import merged_failure

ToolSpan = tuple[ParsedSpan, ToolRun]

_LOOK_BACK = 64  # duplicates start one after the other, so this many runs of one tool is plenty


def merge_tool_spans(
    spans: list[ToolSpan], nearest_steps: Mapping[str, str | None]
) -> Iterator[list[ToolSpan]]:
    """Yield the spans of each real run. The first is the innermost, and has been given the others' facts."""
    runs_by_name: dict[str | None, list[list[ToolSpan]]] = {}
    for span, run in sorted(spans, key=lambda pair: (pair[0].start_ns, -pair[0].end_ns, pair[0].span_id)):
        runs = runs_by_name.setdefault(run.name, [])
        for duplicates in reversed(runs[-_LOOK_BACK:]):
            if _is_duplicate(span, run, duplicates, nearest_steps):
                _merge_run(run, duplicates[0][1])
                duplicates.insert(0, (span, run))
                break
        else:
            runs.append([(span, run)])
    for runs in runs_by_name.values():
        yield from runs


def _is_duplicate(
    span: ParsedSpan, run: ToolRun, duplicates: list[ToolSpan], nearest_steps: Mapping[str, str | None]
) -> bool:
    outer_span, outer = duplicates[0]
    if span.end_ns > outer_span.end_ns + CLOCK_SLACK_NS or span.start_ns > outer_span.end_ns:
        return False
    nested = (
        nearest_steps[span.span_id] == outer_span.span_id or nearest_steps[outer_span.span_id] == span.span_id
    )
    other_instrumentation = all(span.scope != duplicate.scope for duplicate, _ in duplicates)
    if run.call_id and outer.call_id:
        return run.call_id == outer.call_id and (nested or other_instrumentation)
    both_known = isinstance(run.arguments, dict) and isinstance(outer.arguments, dict)
    if both_known and run.arguments != outer.arguments:
        return nested and other_instrumentation  # a tool that calls itself has one instrumentation
    return nested or other_instrumentation


def _merge_run(run: ToolRun, other: ToolRun) -> None:
    run.call_id = run.call_id or other.call_id
    run.framework = run.framework or other.framework
    if run.arguments is None or (isinstance(other.arguments, dict) and not isinstance(run.arguments, dict)):
        run.arguments = other.arguments
    if run.result is None:
        run.result = other.result
    if other.failure is not None:
        run.failure = merged_failure(run.failure, other.failure)
