"""Works out what the spans and log records of one trace say together."""

from spanferry.model.calls import Context, ModelCall
from spanferry.translation.matching.fingerprints import SpanCoverage, fingerprint_of
from spanferry.translation.outputs import StepSpan
from spanferry.translation.traces.buffer import BufferedTrace
from spanferry.translation.traces.log_records import join_log_records
from spanferry.translation.traces.span_tree import SpanTree


def find_step_spans(trace: BufferedTrace) -> tuple[dict[str, StepSpan], Context | None]:
    """Return the trace's model and tool spans by id, and the session, user and agent that it names first.

    Log records are merged into their spans. A call that only a log record shows gets a synthetic span.
    """
    synthetic_spans = join_log_records(trace) if trace.logs else []
    tree = SpanTree(trace.spans)
    step_spans = {}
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
        step_spans.setdefault(
            span.span_id, StepSpan(span, None, tree.context(span), fingerprint, is_synthetic=True)
        )
    return step_spans, tree.earliest_context()
