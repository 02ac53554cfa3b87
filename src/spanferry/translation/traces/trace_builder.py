"""Works out what the spans and log records of one trace say together."""

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall
from spanferry.translation.matching.fingerprints import SpanCoverage, fingerprint_of
from spanferry.translation.outputs import AssembledTrace, StepSpan
from spanferry.translation.traces.log_records import join_log_records
from spanferry.translation.traces.span_tree import SpanTree


def assemble(trace: AssembledTrace, diagnostics: Diagnostics) -> None:
    """Set the trace's `step_spans` and `context` from its spans and log records.

    Log records are merged into their spans. A call that only a log record shows gets a synthetic span.
    """
    try:
        _assemble(trace)
    except Exception as error:  # if this escaped, replaying the stored spans would raise it at every start
        diagnostics.report_fault(f"assemble trace {trace.trace_id}", error)
        trace.step_spans, trace.is_faulty = {}, True


def extend(trace: AssembledTrace, later: AssembledTrace, diagnostics: Diagnostics) -> None:
    """Add spans of the same trace that were released later, and assemble them all anew."""
    # After an early release, the later spans include the earlier ones without their steps.
    trace.spans |= later.spans | {id_: span for id_, span in trace.spans.items() if span.step}
    trace.fingerprints |= later.fingerprints
    trace.logs += later.logs
    trace.start_ns = min(trace.start_ns, later.start_ns)
    trace.rooted |= later.rooted
    trace.is_partial = later.is_partial
    trace.ended_spans += later.ended_spans
    trace.size += later.size
    assemble(trace, diagnostics)


def _assemble(trace: AssembledTrace) -> None:
    synthetic_spans = join_log_records(trace) if trace.logs else []
    tree, step_spans = SpanTree(trace.spans), {}
    for span_id, span in trace.spans.items():
        if span.step is not None:
            nearest_step_id = tree.nearest_step(span)
            if (fingerprint := trace.fingerprints.get(span_id)) is not None:
                fingerprint.nearest_step_id = nearest_step_id
            step_spans[span_id] = StepSpan(span, nearest_step_id, tree.context(span), fingerprint)
    for span in synthetic_spans:
        assert isinstance(span.step, ModelCall)
        fingerprint = fingerprint_of(span, span.step)
        fingerprint.coverage, fingerprint.nearest_step_id = SpanCoverage.RECORD, None
        synthetic = StepSpan(span, None, tree.context(span), fingerprint, is_synthetic=True)
        step_spans.setdefault(span.span_id, synthetic)
    trace.step_spans, trace.context = step_spans, tree.earliest_context()
