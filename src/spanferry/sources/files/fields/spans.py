"""Makes a span from fields as a file has them."""

from collections.abc import Iterable, Mapping
from typing import Any

from spanferry.model.telemetry import Attributes, Span, SpanEvent
from spanferry.otlp.fields import STATUS_ERROR, STATUS_OK
from spanferry.otlp.json_fields import read_kind, read_status_code
from spanferry.sources.files.fields import ids
from spanferry.sources.files.fields.aliases import fields_of
from spanferry.sources.files.fields.attributes import attributes_in
from spanferry.sources.files.fields.times import time_ns, time_or
from spanferry.sources.files.fields.values import (
    attributes_of,
    count_of,
    objects_of,
    resource_of,
    text_of,
)
from spanferry.sources.files.records import RawRecord

RawEvent = tuple[Any, Any, Mapping[Any, Any]]  # its name, time and attributes

NO_RESOURCE: Attributes = {}
_LATEST = 2**63 - 1


def new_span(
    *,
    trace: Any,
    span: Any,
    parent: Any,
    name: Any,
    start: Any,
    end: Any = None,
    duration: int = 0,
    attributes: Mapping[Any, Any],
    events: Iterable[RawEvent] = (),
    status: Any = None,
    message: Any = None,
    kind: Any = None,
    scope: Any = None,
    resource: Mapping[Any, Any] = NO_RESOURCE,
) -> Span:
    """Make a span, or raise InputError if an id or a time is unusable.

    `duration`, in nanoseconds, stands in for a missing time. A span with no time at all starts at 0, and
    `undated` then looks for one in its trace.
    """
    trace_id, span_id, events = ids.trace_id(trace), ids.span_id(span), list(events)
    start_ns = time_ns(start, "start time") if text_of(start) else 0
    end_ns = time_ns(end, "end time") if text_of(end) else 0
    if not start_ns:
        start_ns = max(end_ns - duration, 0) if end_ns else time_or(events[0][1], 0) if events else 0
    end_ns = end_ns or min(start_ns + duration, _LATEST)
    code = read_status_code(status.strip() if isinstance(status, str) else status)
    return Span(
        trace_id=trace_id,
        span_id=span_id,
        parent_id=ids.optional_span_id(parent),
        name=text_of(name),
        start_ns=start_ns,
        end_ns=end_ns,
        attributes=attributes_of(attributes),
        events=[SpanEvent(text_of(n), time_or(t, end_ns), attributes_of(a)) for n, t, a in events] or (),
        failed=code == STATUS_ERROR,
        succeeded=code == STATUS_OK,
        status_message=text_of(message),
        kind=read_kind(kind),
        scope=text_of(scope),
        resource=resource_of(resource) if resource else NO_RESOURCE,
    )


def listed_events(value: Any) -> list[RawEvent]:
    events = map(fields_of, objects_of(value))
    return [(each.get("name"), each.get("time"), attributes_in(each.get("attributes"))) for each in events]


def from_tags(tags: RawRecord) -> RawRecord:
    """Return `new_span`'s status and scope, from the tags in which Jaeger and Zipkin carry them."""
    error = tags.pop("error", False)
    failed = error not in (False, "false", None)
    status, description = tags.pop("otel.status_code", None), tags.pop("otel.status_description", None)
    return {
        "status": "ERROR" if failed and not status else status,
        "message": description or (error if failed and error not in (True, "true") else None),
        "scope": tags.get("otel.scope.name") or tags.get("otel.library.name"),
    }


def from_microseconds(duration: Any) -> int:
    return 1000 * (count_of(duration) or 0)
