"""The parser, which is the only part of this package that other packages call."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from msgspec.structs import astuple, replace

from spanferry.model.calls import Context, ModelCall, Origin, Step, inherit
from spanferry.model.ids import derive_span_id, derive_trace_id
from spanferry.model.parsed import ParsedLog, ParsedSpan
from spanferry.model.telemetry import Attributes, LogRecord, Span, SpanKind
from spanferry.settings.processors import AttributeNames
from spanferry.translation.dialects import events
from spanferry.translation.dialects.contexts import ORIGIN_KEYS, ContextReader, read_agent_name, read_origin
from spanferry.translation.dialects.dialect import SpanType
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.framework_spans import read_framework_facts
from spanferry.translation.dialects.model_calls import MODEL_CALL_READERS, Operation, new_model_call
from spanferry.translation.dialects.plans import ParsePlan, ParsePlanner
from spanferry.translation.dialects.span_types import span_type_of
from spanferry.translation.dialects.tool_runs import TOOL_RUN_READERS, new_tool_run
from spanferry.translation.dialects.values import valid_unicode

S = TypeVar("S", bound=Step)

_MAX_RESOURCES = 64
_ENTRY_KINDS = frozenset({SpanKind.SERVER, SpanKind.CONSUMER})
_OPERATIONS: dict[str, Operation] = {
    SpanType.CALL: None,
    SpanType.PREPARATION: None,
    SpanType.CHAT: "chat",
    SpanType.COMPLETION: "completion",
    SpanType.EMBEDDING: "embedding",
}


class SpanParser:
    """The parser turns a span or log record of any dialect into a `ParsedSpan` or `ParsedLog`.

    It looks at no other span, and its methods never raise.
    """

    def __init__(self, names: AttributeNames) -> None:
        self._planner = ParsePlanner(names)
        self._contexts = ContextReader(names)
        # Each entry holds its resource, so that no other object can take that id.
        self._resources: dict[int, tuple[Origin, Context | None, Attributes]] = {}

    def parse_span(self, span: Span) -> ParsedSpan:
        if not 0 < span.start_ns <= span.end_ns:
            span = _with_zero_duration(span)
        origin, resource_context, _ = self._resources.get(id(span.resource)) or self._read_resource(
            span.resource
        )
        plan = self._planner.plan(span.scope, span.attributes)
        parsed = ParsedSpan(
            trace_id=span.trace_id,
            span_id=span.span_id,
            parent_id=span.parent_id,
            name=span.name if span.name.isascii() else valid_unicode(span.name),
            start_ns=span.start_ns,
            end_ns=span.end_ns,
            scope=span.scope if span.scope.isascii() else valid_unicode(span.scope),
            origin=origin,
            remote_parent=span.remote_parent,
            is_entry=span.remote_parent or span.kind in _ENTRY_KINDS,
            context=self._contexts.read(span.attributes, plan) if plan.has_context else None,
            dialect=plan.dialect,
        )
        if plan.still_open:
            parsed.still_open = True
            span_type = span_type_of(span, plan)
            parsed.is_open_call = span_type in _OPERATIONS
            if span_type is SpanType.AGENT:
                _read_framework_span(parsed, span, plan, span_type)
        elif plan.dialect and (span_type := span_type_of(span, plan)):
            self._read_step(parsed, span, plan, span_type)
        if resource_context and (span.parent_id is None or span.remote_parent):
            parsed.context = inherit(parsed.context, resource_context)
        return parsed

    def parse_log(self, record: LogRecord) -> ParsedLog | None:
        """Return the parsed record, or None if it is not a GenAI record about a model call."""
        name = record.event_name
        is_single = name in events.MESSAGE_EVENT_ROLES or name == events.CHOICE_EVENT
        if not is_single and name not in events.DETAILS_EVENTS:
            return None
        body = load(record.body)
        attributes = record.attributes
        if not is_single and isinstance(body, dict):
            attributes = body | dict(attributes)
        trace_id = record.trace_id or derive_trace_id(name, str(record.time_ns))
        span = Span(
            trace_id=trace_id,
            span_id=record.span_id or derive_span_id(trace_id, name, str(record.time_ns)),
            name=name,
            start_ns=record.time_ns,
            end_ns=record.time_ns,
            attributes=attributes,
        )
        plan = self._planner.plan(record.scope, attributes)
        span_type = None if is_single else span_type_of(span, plan)
        if span_type is not None and span_type not in _OPERATIONS:
            return None  # the details of an agent or a tool
        call = new_model_call(span, plan, _OPERATIONS[span_type or SpanType.CALL])
        _run_readers(call, MODEL_CALL_READERS, span, plan)
        if is_single:
            fields = body if isinstance(body, dict) else {"content": body} if body else load(attributes)
            _run_readers(
                call, [lambda c, _, p: events.add_event(c, name, fields, p.serialises_parts)], span, plan
            )
        return ParsedLog(
            trace_id=trace_id,
            span_id=record.span_id,
            time_ns=record.time_ns,
            origin=(self._resources.get(id(record.resource)) or self._read_resource(record.resource))[0],
            call=call,
            whole=not is_single,
            context=self._contexts.read(attributes, plan),
        )

    def trim_resource(self, resource: Attributes) -> Attributes:
        """Return only the attributes of a resource that are read. A command line alone can take 50 kB."""
        plan = self._planner.plan("", resource)
        wanted, prefixes = ORIGIN_KEYS.union(*astuple(plan.keys)), tuple(plan.layouts)
        kept = {key: value for key, value in resource.items() if key in wanted or key.startswith(prefixes)}
        # A key that holds no field can still identify the dialect that reads another key.
        has_same_keys = self._planner.plan("", kept).keys == plan.keys
        return kept if has_same_keys else dict.fromkeys(resource, "") | kept

    def _read_step(self, parsed: ParsedSpan, span: Span, plan: ParsePlan, span_type: SpanType) -> None:
        is_call = span_type in _OPERATIONS
        if span.events and (is_call or span_type is SpanType.TOOL):
            span, plan = self._with_details_events(span, plan)
        parsed.succeeded = span.succeeded
        if is_call:
            call = _read_call(parsed, span, plan, _OPERATIONS[span_type])
            if span_type is SpanType.PREPARATION:
                _make_wrapper(parsed, call)
        elif span_type is SpanType.TOOL:
            parsed.step = run = new_tool_run(span, plan)
            parsed.explanation = _run_readers(run, TOOL_RUN_READERS, span, plan)
        else:
            _read_framework_span(parsed, span, plan, span_type)

    def _with_details_events(self, span: Span, plan: ParsePlan) -> tuple[Span, ParsePlan]:
        """Add the attributes of the events that describe the whole call, and return the span and its plan."""
        details = [event.attributes for event in span.events if event.name in events.DETAILS_EVENTS]
        if not details:
            return span, plan
        attributes = {key: value for source in (*details, span.attributes) for key, value in source.items()}
        span = replace(span, attributes=attributes)
        return span, self._planner.plan(span.scope, span.attributes)

    def _read_resource(self, resource: Attributes) -> tuple[Origin, Context | None, Attributes]:
        context = self._contexts.read(resource, self._planner.plan("", resource))
        if len(self._resources) >= _MAX_RESOURCES:
            self._resources = {}
        entry = self._resources[id(resource)] = (read_origin(resource), context, resource)
        return entry


def _run_readers(
    step: S, readers: Iterable[Callable[[S, Span, ParsePlan], None]], span: Span, plan: ParsePlan
) -> str | None:
    """Run each reader, and return a remark if one raised.

    Readers accept any value, so an exception is our own bug. It must not cost the other fields.
    """
    fault = None
    for read in readers:
        try:
            read(step, span, plan)
        except Exception as error:
            fault = f"could not be read in full: {type(error).__name__} in {read.__name__}"
    return fault


def _with_zero_duration(span: Span) -> Span:
    """Keep one of the span's times. OTLP has 0 for a missing one, which would start a call in 1970."""
    moment = span.start_ns or span.end_ns
    return replace(span, start_ns=moment, end_ns=moment)


def _read_call(parsed: ParsedSpan, span: Span, plan: ParsePlan, operation: Operation) -> ModelCall:
    parsed.step = call = new_model_call(span, plan, operation)
    parsed.explanation = _run_readers(call, MODEL_CALL_READERS, span, plan)
    if (call.request_model or call.response_model) and not span.dropped_attributes:  # else keys are missing
        parsed.key_style = plan.key_style
    parsed.awaits_response = plan.may_start_stream and not call.has_response
    return call


def _read_framework_span(parsed: ParsedSpan, span: Span, plan: ParsePlan, span_type: SpanType) -> None:
    is_agent, keys = span_type is SpanType.AGENT, plan.keys
    if is_agent and (agent := read_agent_name(span, plan)):
        parsed.context = inherit(parsed.context, Context(agent=agent))
    if keys.request_model or keys.input_tokens or keys.usage:
        what = "an agent's span" if is_agent else "a framework's step"
        parsed.explanation = f"{what}, whose model and tokens are those of the calls below it"
    try:
        parsed.facts = read_framework_facts(span, plan, is_agent=is_agent)
    except Exception as error:  # as in `_run_readers`
        parsed.explanation = f"could not be read in full: {type(error).__name__} in read_framework_facts"


def _make_wrapper(parsed: ParsedSpan, call: ModelCall) -> None:
    parsed.wrapper, parsed.explanation = True, "a framework's step that prepares a request, but sends none"
    call.input_tokens = call.output_tokens = call.cached_tokens = None
    call.cache_write_tokens = call.reasoning_tokens = call.finish_reason = None
    call.choices = []
