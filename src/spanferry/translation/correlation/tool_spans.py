"""Merges the spans that two instruments made of one tool run."""

from collections.abc import Iterator, Mapping

from spanferry.model.calls import ToolRun
from spanferry.model.parsed import Observation
from spanferry.translation.matching.fingerprints import CLOCK_SLACK_NS
from spanferry.translation.matching.merging import merged_failure

ToolSpan = tuple[Observation, ToolRun]

_LOOK_BACK = 64  # twins start one after the other, so this many runs of one tool is plenty


def merge_tool_spans(spans: list[ToolSpan], anchors: Mapping[str, str | None]) -> Iterator[list[ToolSpan]]:
    """Yield the spans of each real run. The first is the innermost, and has been given the others' facts."""
    runs_by_name: dict[str | None, list[list[ToolSpan]]] = {}
    for span, run in sorted(spans, key=lambda pair: (pair[0].start_ns, -pair[0].end_ns, pair[0].span_id)):
        runs = runs_by_name.setdefault(run.name, [])
        for twins in reversed(runs[-_LOOK_BACK:]):
            if _is_twin(span, run, twins, anchors):
                _absorb(run, twins[0][1])
                twins.insert(0, (span, run))
                break
        else:
            runs.append([(span, run)])
    for runs in runs_by_name.values():
        yield from runs


def _is_twin(
    span: Observation, run: ToolRun, twins: list[ToolSpan], anchors: Mapping[str, str | None]
) -> bool:
    outer_span, outer = twins[0]
    if span.end_ns > outer_span.end_ns + CLOCK_SLACK_NS or span.start_ns > outer_span.end_ns:
        return False
    nested = anchors[span.span_id] == outer_span.span_id or anchors[outer_span.span_id] == span.span_id
    other_instrument = all(span.scope != twin.scope for twin, _ in twins)
    if run.call_id and outer.call_id:
        return run.call_id == outer.call_id and (nested or other_instrument)
    both_known = isinstance(run.arguments, dict) and isinstance(outer.arguments, dict)
    if both_known and run.arguments != outer.arguments:
        return nested and other_instrument  # a tool that calls itself has one instrument
    return nested or other_instrument


def _absorb(run: ToolRun, other: ToolRun) -> None:
    run.call_id = run.call_id or other.call_id
    run.framework = run.framework or other.framework
    if run.arguments is None or (isinstance(other.arguments, dict) and not isinstance(run.arguments, dict)):
        run.arguments = other.arguments
    if run.result is None:
        run.result = other.result
    if other.failure is not None:
        run.failure = merged_failure(run.failure, other.failure)
