"""Counts what became of each span, so that accepted spans = calls + tool runs + skipped + waiting."""

from collections import Counter
from collections.abc import Iterable

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.outputs import AssembledTrace, Skip, TraceGroup

_NOT_A_CALL = (metrics.SPANS_SKIPPED, (Skip.OTHER.value,))


class SpanCounts:
    """Counters that are summed here and reported once for each advance, since reporting takes a lock."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._counts: Counter[tuple[metrics.Metric, tuple[str, ...]]] = Counter()

    def skip(self, trace: AssembledTrace, span: ParsedSpan, reason: Skip) -> None:
        """Count one of a trace's spans as skipped, ahead of the rest."""
        if span.is_record:
            return
        trace.ended_spans -= 1
        self._counts[metrics.SPANS_SKIPPED, (reason.value,)] += 1

    def report(self, groups: Iterable[TraceGroup]) -> None:
        uncounted = 0
        for group in groups:
            for trace in group.traces:
                uncounted += trace.ended_spans
            for _, gap in group.gaps:
                self._counts[metrics.GAPS, (gap.value,)] += 1
            if group.steps or group.skipped:
                uncounted -= self._count_steps(group) + self._count_skipped(group)
        self._counts[_NOT_A_CALL] += uncounted
        for (metric, labels), count in self._counts.items():
            if count:
                self._diagnostics.count(metric, *labels, by=count)
        self._counts.clear()

    def _count_steps(self, group: TraceGroup) -> int:
        """Return how many of the steps have a span."""
        counts, spans = self._counts, 0
        rootless = {trace.trace_id for trace in group.traces if not trace.rooted}
        spans_of = {trace.trace_id: trace.spans for trace in group.traces}
        from_logs = set(map(id, group.from_logs))
        for step in group.steps:
            if not isinstance(step, ModelCall):
                source = _source_of(step, spans_of[step.trace_id].get(step.span_id))
                counts[metrics.TOOL_RUNS, (source,)] += 1
                spans += source == "span"
                continue
            if step.trace_id in rootless:
                counts[metrics.CALLS_WITHOUT_ROOT, ()] += 1
            if id(step) in from_logs:
                counts[metrics.CALLS_FROM_LOGS, ()] += 1
            else:
                counts[metrics.CALLS, (step.dialect,)] += 1
                spans += 1
        return spans

    def _count_skipped(self, group: TraceGroup) -> int:
        reasons = [skipped.reason.value for skipped in group.skipped if not skipped.span.is_record]
        for reason in reasons:
            self._counts[metrics.SPANS_SKIPPED, (reason,)] += 1
        return len(reasons)


def _source_of(run: ToolRun, span: ParsedSpan | None) -> str:
    if run.inferred:
        return "inferred"
    if span is None:
        return "provider"
    return "log_record" if span.is_record else "span"
