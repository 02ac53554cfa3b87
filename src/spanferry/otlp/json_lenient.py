"""Reads parsed OTLP/JSON in any spelling. What is broken costs the smallest thing that holds it."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from spanferry.errors import InputError
from spanferry.model.telemetry import Attributes, Batch, LogRecord, Span, SpanEvent
from spanferry.otlp.decoded import BAD_SPAN_ID, BAD_TRACE_ID, MALFORMED, Decoded
from spanferry.otlp.fields import (
    MAX_DEPTH,
    REMOTE_PARENT,
    STATUS_ERROR,
    STATUS_OK,
    TooDeepError,
    event_name,
    valid_text,
)
from spanferry.otlp.json_fields import (
    read_base64,
    read_id,
    read_integer,
    read_status_code,
    read_unsigned,
)
from spanferry.otlp.memo import Memo

Node = dict[str, Any]

# The names of each level: today's, in snake case, and those of Tempo and of OTLP before 0.15.
TRACE_LEVELS = (
    ("resourceSpans", "resource_spans", "batches"),
    ("scopeSpans", "scope_spans", "instrumentationLibrarySpans", "instrumentation_library_spans"),
    ("spans",),
)
LOG_LEVELS = (
    ("resourceLogs", "resource_logs"),
    ("scopeLogs", "scope_logs", "instrumentationLibraryLogs", "instrumentation_library_logs"),
    ("logRecords", "log_records", "logs"),
)


def parse(data: bytes) -> Any:
    """Unlike msgspec, the standard parser takes lone surrogates, control characters and NaN."""
    try:
        return json.loads(data.decode("utf-8-sig", "replace"), strict=False)
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON: {error}") from None
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None


def read_request(request: Any) -> Decoded:
    if not isinstance(request, dict):
        raise InputError("an OTLP request is a JSON object with resourceSpans or resourceLogs")
    spans, logs, rejected = [], [], []
    for node, scope, resource in _items(request, TRACE_LEVELS):
        span = _span(node, scope, resource) if isinstance(node, dict) else MALFORMED
        if isinstance(span, str):
            rejected.append(span)
        else:
            spans.append(span)
    for node, scope, resource in _items(request, LOG_LEVELS):
        if isinstance(node, dict):
            logs.append(_log_record(node, scope, resource))
        else:
            rejected.append(MALFORMED)
    return Decoded(Batch(spans, logs), rejected)


def _items(request: Node, levels: tuple[tuple[str, ...], ...]) -> Iterator[tuple[Any, str, Attributes]]:
    resource_names, scope_names, item_names = levels
    for group in _level(request, resource_names):
        scopes = _level(group, scope_names)
        resource = _shared_resource(group.get("resource"))
        for scoped in scopes:
            items = _level(scoped, item_names)
            scope = _node(_first(scoped, "scope", "instrumentationLibrary", "instrumentation_library"))
            name = _text(scope.get("name"))
            for item in items:
                yield item, name, resource


def _level(parent: Any, names: tuple[str, ...]) -> list[Any]:
    """Above the spans nobody can count what a fault would lose, so it fails the request."""
    if not isinstance(parent, dict):
        raise InputError(f"this is not an OTLP request: what holds {names[0]} must be an object")
    children = _first(parent, *names) or []
    if not isinstance(children, list):
        raise InputError(f"this is not an OTLP request: {names[0]} must be a list")
    return children


def _span(span: Node, scope: str, resource: Attributes) -> Span | str:
    """The span, or why it is rejected."""
    trace_id = read_id(_first(span, "traceId", "trace_id"), 16)
    span_id = read_id(_first(span, "spanId", "span_id"), 8)
    if not trace_id or not span_id:
        return BAD_SPAN_ID if trace_id else BAD_TRACE_ID
    attributes, broken = _attributes(span)
    dropped = read_unsigned(_first(span, "droppedAttributesCount", "dropped_attributes_count"))
    status = _node(span.get("status"))
    code = read_status_code(status.get("code"))
    return Span(
        trace_id=trace_id,
        span_id=span_id,
        parent_id=read_id(_first(span, "parentSpanId", "parent_span_id"), 8),
        name=_text(span.get("name")),
        start_ns=read_unsigned(_first(span, "startTimeUnixNano", "start_time_unix_nano")),
        end_ns=read_unsigned(_first(span, "endTimeUnixNano", "end_time_unix_nano")),
        attributes=attributes,
        events=[_event(event) for event in _list(span.get("events")) if isinstance(event, dict)] or (),
        failed=code == STATUS_ERROR,
        succeeded=code == STATUS_OK,
        status_message=_text(status.get("message")),
        dropped_attributes=dropped + broken,
        remote_parent=read_unsigned(span.get("flags")) & REMOTE_PARENT == REMOTE_PARENT,
        scope=scope,
        resource=resource,
    )


def _event(event: Node) -> SpanEvent:
    time_ns = read_unsigned(_first(event, "timeUnixNano", "time_unix_nano"))
    return SpanEvent(_text(event.get("name")), time_ns, _attributes(event)[0])


def _log_record(record: Node, scope: str, resource: Attributes) -> LogRecord:
    attributes, _ = _attributes(record)
    try:
        body = _value(record.get("body"), MAX_DEPTH)
    except _UNREADABLE:
        body = None
    return LogRecord(
        trace_id=read_id(_first(record, "traceId", "trace_id"), 16),
        span_id=read_id(_first(record, "spanId", "span_id"), 8),
        time_ns=read_unsigned(_first(record, "timeUnixNano", "time_unix_nano"))
        or read_unsigned(_first(record, "observedTimeUnixNano", "observed_time_unix_nano")),
        event_name=event_name(_text(_first(record, "eventName", "event_name")), attributes),
        body=body,
        attributes=attributes,
        scope=scope,
        resource=resource,
    )


def _shared_resource(resource: Any) -> Attributes:
    try:
        return resources[json.dumps(resource, default=float).encode()]
    except (RecursionError, TypeError, ValueError, InputError):
        return _attributes(_node(resource))[0]


def _attributes(owner: Node) -> tuple[Attributes, int]:
    """The attributes that can be read, and how many cannot."""
    attributes, broken = {}, 0
    for pair in _list(owner.get("attributes")):
        try:
            if key := _text(pair["key"]):
                attributes[key] = _value(pair.get("value"), MAX_DEPTH)
            else:
                broken += 1
        except _UNREADABLE:
            broken += 1
    return attributes, broken


def _value(value: Any, room: int) -> Any:
    if value is None:
        return None
    for kind, content in value.items():
        if content is None:
            continue
        if read := _SCALARS.get(kind):
            return read(content)
        if kind in ("arrayValue", "array_value"):
            return [_value(item, room - 1) for item in _members(content, room)]
        if kind in ("kvlistValue", "kvlist_value"):
            pairs = _members(content, room)
            return {_text(pair.get("key")): _value(pair.get("value"), room - 1) for pair in pairs}
    return None


def _members(container: Any, room: int) -> list[Any]:
    if not room:
        raise TooDeepError
    return container if isinstance(container, list) else list(container.get("values") or ())


def _string(content: Any) -> str:
    return valid_text(content) if isinstance(content, str) else json.dumps(content, default=float)


def _boolean(content: Any) -> bool:
    return {True: True, "true": True, False: False, "false": False}[content]


def _first(node: Node, *names: str) -> Any:
    for name in names:
        if value := node.get(name):
            return value
    return None


def _node(value: Any) -> Node:
    return value if isinstance(value, dict) else {}


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _text(value: Any) -> str:
    return valid_text(value) if isinstance(value, str) else ""


_SCALARS: dict[str, Callable[[Any], Any]] = {
    name: read
    for kind, read in (
        ("string", _string),
        ("int", read_integer),
        ("double", float),
        ("bool", _boolean),
        ("bytes", read_base64),
    )
    for name in (f"{kind}Value", f"{kind}_value")
}

# What reading a value of the wrong shape raises.
_UNREADABLE = (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError)

resources = Memo(lambda raw: _attributes(_node(parse(raw)))[0], entries=256, longest=16384)
