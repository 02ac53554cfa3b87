"""The way into this stage: a span or a log record goes in, and what it says by itself comes out."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from msgspec.structs import astuple, replace

from spanferry.model.calls import Context, ModelCall, Origin, Step
from spanferry.model.ids import derive_span_id, derive_trace_id
from spanferry.model.parsed import ParsedLog, ParsedSpan
from spanferry.model.telemetry import Attributes, LogRecord, Span
from spanferry.settings.processors import AttributeNames
from spanferry.translation.dialects import events
from spanferry.translation.dialects.contexts import ORIGIN_KEYS, ContextReader, own_agent, read_origin
from spanferry.translation.dialects.dialect import Kind
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.model_calls import CALL_READERS, Operation, new_call
from spanferry.translation.dialects.plans import Plan, Planner
from spanferry.translation.dialects.span_types import kind_of
from spanferry.translation.dialects.tool_runs import RUN_READERS, new_run
from spanferry.translation.dialects.values import clean

S = TypeVar("S", bound=Step)

_MAX_RESOURCES = 64
_OPERATIONS: dict[str, Operation] = {
    Kind.CALL: None,
    Kind.PREPARATION: None,
    Kind.CHAT: "chat",
    Kind.COMPLETION: "completion",
    Kind.EMBEDDING: "embedding",
}


class SpanParser:
    """Reads spans and log records of every dialect. Its methods never raise."""

    def __init__(self, names: AttributeNames) -> None:
        self._planner = Planner(names)
        self._contexts = ContextReader(names)
        # Each entry holds its resource, so that no other object can take that id.
        self._resources: dict[int, tuple[Origin, Context | None, Attributes]] = {}

    def read_span(self, span: Span) -> ParsedSpan:
        if not 0 < span.start_ns <= span.end_ns:
            span = _as_a_moment(span)
        origin, resource_context, _ = self._resources.get(id(span.resource)) or self._read_resource(
            span.resource
        )
        plan = self._planner.plan(span.scope, span.attributes)
        seen = ParsedSpan(
            trace_id=span.trace_id,
            span_id=span.span_id,
            parent_id=span.parent_id,
            name=span.name if span.name.isascii() else clean(span.name),
            start_ns=span.start_ns,
            end_ns=span.end_ns,
            scope=span.scope if span.scope.isascii() else clean(span.scope),
            origin=origin,
            remote_parent=span.remote_parent,
            context=self._contexts.read(span.attributes, plan) if plan.has_context else None,
            dialect=plan.dialect,
        )
        if plan.still_open:
            seen.still_open = True
            kind = kind_of(span, plan)
            seen.unfinished = kind in _OPERATIONS
            if kind is Kind.AGENT:
                _name_agent(seen, span, plan)
        elif plan.dialect and (kind := kind_of(span, plan)):
            self._read_step(seen, span, plan, kind)
        if resource_context and (span.parent_id is None or span.remote_parent):
            seen.context = _filled(seen.context, resource_context)
        return seen

    def read_log(self, record: LogRecord) -> ParsedLog | None:
        """None if it is not a GenAI record."""
        name = record.event_name
        is_single = name in events.ROLES or name == events.CHOICE
        if not is_single and name not in events.DETAILS:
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
        kind = None if is_single else kind_of(span, plan)
        if kind is not None and kind not in _OPERATIONS:
            return None  # the details of an agent or a tool
        call = new_call(span, plan, _OPERATIONS[kind or Kind.CALL])
        _fill(call, CALL_READERS, span, plan)
        if is_single:
            fields = body if isinstance(body, dict) else {"content": body} if body else load(attributes)
            _fill(call, [lambda c, _, p: events.add_event(c, name, fields, p.serialises_blocks)], span, plan)
        return ParsedLog(
            trace_id=trace_id,
            span_id=record.span_id,
            time_ns=record.time_ns,
            origin=(self._resources.get(id(record.resource)) or self._read_resource(record.resource))[0],
            call=call,
            whole=not is_single,
            context=self._contexts.read(attributes, plan),
        )

    def trim(self, resource: Attributes) -> Attributes:
        """Return only the attributes of a resource that are read. A command line alone can take 50 kB."""
        plan = self._planner.plan("", resource)
        wanted, prefixes = ORIGIN_KEYS.union(*astuple(plan.keys)), tuple(plan.layouts)
        kept = {key: value for key, value in resource.items() if key in wanted or key.startswith(prefixes)}
        # A key that holds no fact can still be the mark of the dialect that reads another.
        same = self._planner.plan("", kept).keys == plan.keys
        return kept if same else dict.fromkeys(resource, "") | kept

    def _read_step(self, seen: ParsedSpan, span: Span, plan: Plan, kind: Kind) -> None:
        is_call = kind in _OPERATIONS
        if span.events and (is_call or kind is Kind.TOOL):
            span, plan = self._with_details(span, plan)
        if is_call:
            seen.step = call = new_call(span, plan, _OPERATIONS[kind])
            seen.remark = _fill(call, CALL_READERS, span, plan)
            if kind is Kind.PREPARATION:
                _make_wrapper(seen, call)
        elif kind is Kind.TOOL:
            seen.step = run = new_run(span, plan)
            seen.remark = _fill(run, RUN_READERS, span, plan)
        else:
            if plan.keys.request_model or plan.keys.input_tokens or plan.keys.usage:
                what = "an agent's span" if kind is Kind.AGENT else "a framework's step"
                seen.remark = f"{what}, whose model and tokens are those of the calls below it"
            if kind is Kind.AGENT:
                _name_agent(seen, span, plan)

    def _with_details(self, span: Span, plan: Plan) -> tuple[Span, Plan]:
        """The span with the attributes of its events that describe the whole call."""
        details = [event.attributes for event in span.events if event.name in events.DETAILS]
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


def _fill(step: S, readers: Iterable[Callable[[S, Span, Plan], None]], span: Span, plan: Plan) -> str | None:
    """Runs each reader. They take any value, so this guard is against our own faults, which it names."""
    fault = None
    for read in readers:
        try:
            read(step, span, plan)
        except Exception as error:
            fault = f"could not be read in full: {type(error).__name__} in {read.__name__}"
    return fault


def _as_a_moment(span: Span) -> Span:
    """OTLP has 0 for a missing time, which would make a call last since 1970."""
    moment = span.start_ns or span.end_ns
    return replace(span, start_ns=moment, end_ns=moment)


def _name_agent(seen: ParsedSpan, span: Span, plan: Plan) -> None:
    if agent := own_agent(span, plan):
        seen.context = _filled(seen.context, Context(agent=agent))


def _make_wrapper(seen: ParsedSpan, call: ModelCall) -> None:
    seen.wrapper, seen.remark = True, "a framework's step that prepares a request, but sends none"
    call.input_tokens = call.output_tokens = call.cached_tokens = None
    call.cache_write_tokens = call.reasoning_tokens = call.finish_reason = None
    call.choices = []


def _filled(context: Context | None, fallback: Context) -> Context:
    if context is None:
        return replace(fallback)
    return Context(
        session_id=context.session_id or fallback.session_id,
        user_id=context.user_id or fallback.user_id,
        agent=context.agent or fallback.agent,
        deck=context.deck or fallback.deck,
        prompt=context.prompt or fallback.prompt,
        passed_through=(fallback.passed_through or {}) | (context.passed_through or {}) or None,
    )
