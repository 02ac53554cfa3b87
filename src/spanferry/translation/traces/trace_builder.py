"""Works out what the spans and log records of one trace say together."""

from operator import attrgetter

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall, inherit
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.matching.fingerprints import CallFingerprint, fingerprint_of
from spanferry.translation.matching.owners import owner_of
from spanferry.translation.outputs import AssembledTrace, StepSpan
from spanferry.translation.traces.framework_facts import apply_framework_facts
from spanferry.translation.traces.hosted_agents import ancestors_of_calls, hosted_agent_spans, may_be_call
from spanferry.translation.traces.log_records import join_log_records
from spanferry.translation.traces.pauses import mark_pauses
from spanferry.translation.traces.span_tree import SpanTree

_facts_of = attrgetter("facts")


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
    trace.above_calls = [*trace.above_calls, *later.above_calls]
    trace.start_ns = min(trace.start_ns, later.start_ns)
    trace.last_arrival = max(trace.last_arrival, later.last_arrival)
    trace.rooted |= later.rooted
    trace.is_partial = later.is_partial
    trace.ended_spans += later.ended_spans
    trace.size += later.size
    assemble(trace, diagnostics)


def _assemble(trace: AssembledTrace) -> None:
    from_records = join_log_records(trace) if trace.logs else {}
    spans = trace.spans
    tree, has_facts = SpanTree(spans), any(map(_facts_of, spans.values()))
    if has_facts:
        apply_framework_facts(spans, tree)
    trace.context, trace.is_shared = tree.shared_context()
    step_spans = {
        span_id: _step_span(span, trace.fingerprints.get(span_id), tree, trace)
        for span_id, span in spans.items()
        if span.step is not None
    }
    if step_spans:
        mark_pauses([each.span for each in step_spans.values()], tree)
    hosted = (
        _hosted_agents(trace, list(from_records.values()), tree)
        if has_facts or trace.above_calls or not trace.rooted
        else []
    )
    for record_id, span in (*from_records.items(), *((None, each) for each in hosted)):
        assert isinstance(span.step, ModelCall)
        fingerprint = fingerprint_of(span, span.step)
        step_span = _step_span(span, fingerprint, tree, trace)
        step_span.record_id, step_span.is_announced = record_id, False
        if record_id:
            fingerprint.nearest_step_id = None
        step_spans.setdefault(span.span_id, step_span)
    trace.step_spans = step_spans


def _hosted_agents(trace: AssembledTrace, from_records: list[ParsedSpan], tree: SpanTree) -> list[ParsedSpan]:
    """Return the requests to hosted agents, and note which spans that are still to come have calls below."""
    spans = trace.spans
    calls = [*filter(may_be_call, spans.values()), *from_records]
    above = ancestors_of_calls(spans, calls, trace.above_calls)
    unfinished = sorted(each for each in above if each not in spans or spans[each].still_open)
    trace.above_calls = list(dict.fromkeys([*trace.above_calls, *unfinished]))
    return [] if trace.is_partial else list(hosted_agent_spans(calls, above, tree))


def _step_span(
    span: ParsedSpan, fingerprint: CallFingerprint | None, tree: SpanTree, trace: AssembledTrace
) -> StepSpan:
    ancestry = tree.ancestry(span)
    context = inherit(span.context, ancestry.context)
    if fingerprint is not None:
        fingerprint.nearest_step_id = ancestry.nearest_step_id
        fingerprint.owner = owner_of(
            context if context and context.session_id else inherit(context, trace.context)
        )
    return StepSpan(span, ancestry.nearest_step_id, context, fingerprint)
