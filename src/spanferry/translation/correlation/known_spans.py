"""The ids by which a released step is known again, if a log record reported it."""

from spanferry.model.calls import ToolRun
from spanferry.model.ids import derive_span_id
from spanferry.translation.matching.fingerprints import RECORD_DELAY_NS
from spanferry.translation.outputs import AssembledTrace, StepSpan


def ids_to_remember(step_span: StepSpan) -> list[str]:
    span_id, record_id = step_span.span.span_id, step_span.record_id
    return [span_id] if record_id in (None, span_id) else [span_id, record_id or "", _lent_mark(span_id)]


def drop_known_calls(trace: AssembledTrace, known: set[str]) -> None:
    """Take out the calls from log records and hosted agents that have been released before."""
    for span_id, step_span in [each for each in trace.step_spans.items() if not each[1].is_announced]:
        record_id = step_span.record_id
        if span_id not in known and record_id not in known:
            continue
        del trace.step_spans[span_id]
        if record_id and record_id not in known and _lent_mark(span_id) in known:
            # An earlier record took the id of the span that both point to, so that span is their parent.
            span, call, fingerprint = step_span.span, step_span.span.step, step_span.fingerprint
            assert call is not None
            assert fingerprint is not None
            span.parent_id = call.parent_id = span_id
            span.span_id = call.span_id = fingerprint.span_id = record_id
            trace.step_spans[record_id] = step_span


def run_marks(run: ToolRun) -> list[str]:
    """Return the id by which a coding agent's run is remembered, and those that its duplicate may have.

    A call id may be reused, so the time of the run's end is part of it.
    """
    second = run.end_ns // RECORD_DELAY_NS
    return [derive_span_id("run", f"{run.name} {run.call_id}", str(second + offset)) for offset in (0, -1, 1)]


def _lent_mark(span_id: str) -> str:
    return derive_span_id("lent", span_id)
