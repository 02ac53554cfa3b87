"""Recorded spans as the SDK would hand them to an exporter."""

from opentelemetry.attributes import BoundedAttributes
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import Event, ReadableSpan
from opentelemetry.sdk.util.instrumentation import InstrumentationScope
from opentelemetry.trace import SpanContext, SpanKind, Status, StatusCode, TraceFlags

_resources = {}


def as_sdk_span(span):
    def context(span_id, remote):
        return SpanContext(int(span.trace_id, 16), int(span_id, 16), remote, TraceFlags(TraceFlags.SAMPLED))

    resource = _resources.get(key := repr(span.resource)) or _resources.setdefault(
        key, Resource(span.resource)
    )
    code = StatusCode.ERROR if span.failed else StatusCode.OK if span.succeeded else StatusCode.UNSET
    return ReadableSpan(
        name=span.name,
        context=context(span.span_id, False),
        parent=context(span.parent_id, span.remote_parent) if span.parent_id else None,
        resource=resource,
        kind=SpanKind(max(span.kind - 1, 0)),
        attributes=BoundedAttributes(attributes=span.attributes),
        events=[
            Event(event.name, BoundedAttributes(attributes=event.attributes), event.time_ns)
            for event in span.events
        ],
        status=Status(code, span.status_message if span.failed else None),
        start_time=span.start_ns,
        end_time=span.end_ns,
        instrumentation_scope=InstrumentationScope(span.scope),
    )
