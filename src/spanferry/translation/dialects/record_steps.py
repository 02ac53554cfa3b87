"""Reads a log record that is about AI: as a call or a run of its own, or as more about a call."""

from spanferry.model.calls import Context, ModelCall, Origin
from spanferry.model.ids import derive_trace_id, record_call_id, session_trace_id
from spanferry.model.parsed import CallLinks, Parsed, ParsedLog, ParsedSpan, RecordRole
from spanferry.model.telemetry import Attributes, LogRecord, Span
from spanferry.translation.dialects import events
from spanferry.translation.dialects.dialect import SpanType
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.framework_spans import read_user_prompt
from spanferry.translation.dialects.model_calls import MODEL_CALL_READERS, new_model_call
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.records import KnownRecord, as_span
from spanferry.translation.dialects.span_types import span_type_of
from spanferry.translation.dialects.steps import CALL_TYPES, read_step, run_readers

_STEP_TYPES = {
    RecordRole.CALL: SpanType.CALL,
    RecordRole.PREPARATION: SpanType.PREPARATION,
    RecordRole.TOOL: SpanType.TOOL,
}


def read_record(
    record: LogRecord,
    known: KnownRecord,
    attributes: Attributes,
    plan: ParsePlan,
    origin: Origin,
    context: Context | None,
) -> Parsed | None:
    links = plan.links(attributes) if plan.links else None
    span = as_span(record, known, attributes, _trace_id_of(record, known, context, links))
    span_type = _STEP_TYPES.get(known.role, SpanType.CALL)
    if known.role is RecordRole.SPAN_DETAILS:
        span_type = span_type_of(span, plan) or span_type
        if span_type not in CALL_TYPES:
            return None  # the details of an agent or a tool
    # A record of the conventions that describes a call, and points to no span, stands for that call.
    is_alone = not (known.dialects or record.span_id) and (
        known.role is RecordRole.SPAN_DETAILS or (span.failed and plan.keys.request_model)
    )
    if known.role in _STEP_TYPES or is_alone:
        parsed = _parsed_span(span, plan, origin, context)
        read_step(parsed, span, plan, span_type)
        if is_alone and isinstance(call := parsed.step, ModelCall):
            parsed.span_id = call.span_id = record_call_id(span.trace_id, span.end_ns, call.response_id)
        return parsed
    call = _read_part_of_call(record, known, span, plan, span_type)
    if known.role is RecordRole.PROMPT and not call.messages:
        return None
    return ParsedLog(
        trace_id=span.trace_id,
        span_id=span.parent_id,
        time_ns=span.end_ns,
        origin=origin,
        name=known.name,
        role=known.role,
        call=call,
        context=context,
        links=links,
    )


def _trace_id_of(
    record: LogRecord, known: KnownRecord, context: Context | None, links: CallLinks | None
) -> str:
    """Return the trace to buffer the record with. Asked again about a record that has it, return the same."""
    session = links and ((context and context.session_id) or links.turn_id)
    if session and (known.by_session or not record.trace_id):
        return session_trace_id(session)
    return record.trace_id or derive_trace_id(known.name, str(record.time_ns))


def _parsed_span(span: Span, plan: ParsePlan, origin: Origin, context: Context | None) -> ParsedSpan:
    return ParsedSpan(
        trace_id=span.trace_id,
        span_id=span.span_id,
        parent_id=span.parent_id,
        name=span.name,
        start_ns=span.start_ns,
        end_ns=span.end_ns,
        scope=span.name,
        origin=origin,
        is_entry=True,  # spans may not be exported at all, so it does not wait for its parent
        context=context,
        dialect=plan.dialect,
        is_record=True,
    )


def _read_part_of_call(
    record: LogRecord, known: KnownRecord, span: Span, plan: ParsePlan, span_type: SpanType
) -> ModelCall:
    call = new_model_call(span, plan, CALL_TYPES[span_type])
    if known.role is RecordRole.PROMPT:
        call.messages = list(filter(None, [read_user_prompt(span, plan)]))
        return call
    run_readers(call, MODEL_CALL_READERS, span, plan)
    if known.role is RecordRole.SPAN_PIECE and not (span.failed or known.dialects):
        body = load(record.body)
        fields = body if isinstance(body, dict) else {"content": body} if body else load(span.attributes)
        run_readers(
            call, [lambda c, _, p: events.add_event(c, known.name, fields, p.serialises_parts)], span, plan
        )
    return call
