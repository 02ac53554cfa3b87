"""The parser, which is the only part of this package that other packages call."""

from itertools import chain, starmap

from msgspec.structs import astuple, replace

from spanferry.model.calls import Context, Origin, inherit
from spanferry.model.parsed import Parsed, ParsedSpan
from spanferry.model.telemetry import Attributes, LogRecord, Span, SpanKind
from spanferry.settings.processors import AttributeNames
from spanferry.translation.dialects import events, records
from spanferry.translation.dialects.contexts import ORIGIN_KEYS, ContextReader, read_origin
from spanferry.translation.dialects.dialect import BRIDGED_RECORD, SpanType
from spanferry.translation.dialects.plans import ParsePlan, ParsePlanner
from spanferry.translation.dialects.record_steps import read_record
from spanferry.translation.dialects.span_types import span_type_of
from spanferry.translation.dialects.steps import CALL_TYPES, read_step
from spanferry.translation.dialects.values import valid_unicode

_MAX_RESOURCES = 64
_ENTRY_KINDS = frozenset({SpanKind.SERVER, SpanKind.CONSUMER})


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
        if plan.unpack and (unpacked := {k: v for k, v in plan.unpack(span).items() if v is not None}):
            span, plan = self._with_attributes(span, {**span.attributes, **unpacked})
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
            parsed.is_open_call = span_type in CALL_TYPES
            if span_type is SpanType.AGENT:
                read_step(parsed, span, plan, span_type)
        elif plan.dialect and (span_type := span_type_of(span, plan)):
            if span.events and (span_type in CALL_TYPES or span_type is SpanType.TOOL):
                span, plan = self._with_details_events(span, plan)
            read_step(parsed, span, plan, span_type)
        if resource_context and (span.parent_id is None or span.remote_parent):
            parsed.context = inherit(parsed.context, resource_context)
        return parsed

    def parse_log(self, record: LogRecord) -> Parsed | None:
        """Return None if the record is not about AI. One that reports a whole call or run becomes a span."""
        known = records.recognise(record)
        return self._parse_record(record, known) if known else None

    def parse_records_in(self, spans: list[Span]) -> list[Parsed]:
        """Return what the spans hold in place of log records."""
        holders = [span for span in spans if span.events or BRIDGED_RECORD in span.attributes]
        held = chain.from_iterable(map(records.records_in, holders))
        return list(filter(None, starmap(self._parse_record, held)))

    def trim_resource(self, resource: Attributes) -> Attributes:
        """Return only the attributes of a resource that are read. A command line alone can take 50 kB."""
        plan = self._planner.plan("", resource)
        wanted, prefixes = ORIGIN_KEYS.union(*astuple(plan.keys)), tuple(plan.layouts)
        kept = {key: value for key, value in resource.items() if key in wanted or key.startswith(prefixes)}
        # A key that holds no field can still identify the dialect that reads another key.
        has_same_keys = self._planner.plan("", kept).keys == plan.keys
        return kept if has_same_keys else dict.fromkeys(resource, "") | kept

    def _parse_record(self, record: LogRecord, known: records.KnownRecord) -> Parsed | None:
        attributes = records.attributes_of(record, known)
        plan = self._planner.plan(known.name if known.dialects else record.scope, attributes, known.dialects)
        origin, resource_context, _ = self._resources.get(id(record.resource)) or self._read_resource(
            record.resource
        )
        context = self._contexts.read(attributes, plan)
        if known.dialects or not record.span_id:  # else its span has what the resource gives
            context = inherit(context, resource_context)
        return read_record(record, known, attributes, plan, origin, context)

    def _with_details_events(self, span: Span, plan: ParsePlan) -> tuple[Span, ParsePlan]:
        """Add the attributes of the events that describe the whole call, and return the span and its plan."""
        details = [event.attributes for event in span.events if event.name in events.DETAILS_EVENTS]
        if not details:
            return span, plan
        sources = (*details, span.attributes)
        return self._with_attributes(span, {key: value for each in sources for key, value in each.items()})

    def _with_attributes(self, span: Span, attributes: Attributes) -> tuple[Span, ParsePlan]:
        return replace(span, attributes=attributes), self._planner.plan(span.scope, attributes)

    def _read_resource(self, resource: Attributes) -> tuple[Origin, Context | None, Attributes]:
        context = self._contexts.read(resource, self._planner.plan("", resource))
        if len(self._resources) >= _MAX_RESOURCES:
            self._resources = {}
        entry = self._resources[id(resource)] = (read_origin(resource), context, resource)
        return entry


def _with_zero_duration(span: Span) -> Span:
    """Keep one of the span's times. OTLP has 0 for a missing one, which would start a call in 1970."""
    moment = span.start_ns or span.end_ns
    return replace(span, start_ns=moment, end_ns=moment)
