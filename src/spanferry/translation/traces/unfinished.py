"""Says whether a trace that has gone silent is known to have more to come, which its steps may need."""

from spanferry.model.calls import ToolRun
from spanferry.model.parsed import ParsedSpan, RecordRole
from spanferry.translation.traces.buffer import BufferedTrace
from spanferry.translation.traces.span_tree import SpanTree


def is_unfinished(trace: BufferedTrace) -> bool:
    """Whether a message waits for its span, or a step that lacks something for an ancestor in its process."""
    spans, earlier = trace.spans, trace.earlier
    for record in trace.logs:
        is_piece = record.role is RecordRole.SPAN_PIECE
        if is_piece and record.span_id and not earlier.may_have_span(record.span_id):
            span = spans.get(record.span_id)
            if span is None or span.still_open:
                return True
    if not any(
        span.still_open or (span.parent_id and span.parent_id not in spans) for span in spans.values()
    ):
        return False
    # A parent that is missing though the root outlasted its child was most likely filtered out.
    root_end_ns = max((span.end_ns for span in spans.values() if span.parent_id is None), default=0)
    tree = SpanTree(spans)
    for span in spans.values():
        if span.step is not None or (span.facts and (span.facts.hosted_call or span.facts.failed_results)):
            ancestry = tree.ancestry(span)
            missing_id = ancestry.missing_id if span.end_ns > root_end_ns else None
            is_awaited = ancestry.has_open or (missing_id and not earlier.may_have_span(missing_id))
            if is_awaited and (awaits_result(span) or not lacks_nothing(span, tree)):
                return True
    return False


def lacks_nothing(span: ParsedSpan, tree: SpanTree) -> bool:
    """Whether the step knows its session, and has all that a missing ancestor could give it."""
    if (step := span.step) is None or (context := tree.context(span)) is None:
        return False
    if tree.ancestry(span).missing_id is None:
        return bool(context.session_id or context.generated_session_id)
    if not (context.session_id and context.user_id and context.agent):
        return False
    if isinstance(step, ToolRun):
        return step.call_id is not None
    lacks_reply = step.messages and not (step.choices or step.failure)
    return step.cut_by is None and not lacks_reply


def awaits_result(span: ParsedSpan) -> bool:
    """Whether it is a run whose result the next call may carry."""
    return isinstance(run := span.step, ToolRun) and run.result is None and run.failure is None
