"""Repairs OTLP/JSON in any spelling into the structs of `json_structs`.

What is broken costs the smallest thing that holds it: a field, an attribute, a span, or else the request.
"""

import json
from collections.abc import Callable, Iterator
from itertools import starmap
from typing import Any, TypeVar

from msgspec import Raw

from spanferry.errors import InputError
from spanferry.otlp.fields import MAX_DEPTH, TooDeepError, valid_text
from spanferry.otlp.json_fields import read_base64, read_integer, read_kind, read_status_code, read_unsigned
from spanferry.otlp.json_structs import (
    JsonArray,
    JsonEvent,
    JsonLogRecord,
    JsonMap,
    JsonPair,
    JsonRequest,
    JsonResourceLogs,
    JsonResourceSpans,
    JsonScope,
    JsonScopeLogs,
    JsonScopeSpans,
    JsonSpan,
    JsonStatus,
    JsonValue,
)

T = TypeVar("T")
JsonObject = dict[str, Any]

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

_TOO_DEEP = "the JSON is nested too deeply"
_NO_VALUE = JsonValue()
# What reading a value of the wrong shape raises.
_UNREADABLE = (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError)


def parse(data: bytes) -> Any:
    """Parse JSON. Unlike msgspec, the standard parser takes lone surrogates, control characters and NaN."""
    try:
        return json.loads(data.decode("utf-8-sig", "replace"), strict=False)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON: {error}") from None
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None


def repair_request(request: Any) -> JsonRequest:
    if not isinstance(request, dict):
        raise InputError("an OTLP request is a JSON object with resourceSpans or resourceLogs")
    span_groups = [
        JsonResourceSpans(resource, tuple(starmap(JsonScopeSpans, scopes)))
        for resource, scopes in _groups(request, TRACE_LEVELS, repair_span)
    ]
    log_groups = [
        JsonResourceLogs(resource, tuple(starmap(JsonScopeLogs, scopes)))
        for resource, scopes in _groups(request, LOG_LEVELS, repair_log_record)
    ]
    return JsonRequest(tuple(span_groups), tuple(log_groups))


def repair_span(span: JsonObject) -> JsonSpan:
    get = span.get
    attributes, broken = _attributes(span)
    dropped = read_unsigned(get("droppedAttributesCount") or get("dropped_attributes_count"))
    status, events = _object(get("status")), get("events")
    return JsonSpan(
        trace_id=_text(get("traceId") or get("trace_id")),
        span_id=_text(get("spanId") or get("span_id")),
        parent_span_id=_text(get("parentSpanId") or get("parent_span_id")),
        flags=read_unsigned(get("flags")),
        name=_text(get("name")),
        kind=read_kind(get("kind")),
        start_time_unix_nano=read_unsigned(get("startTimeUnixNano") or get("start_time_unix_nano")),
        end_time_unix_nano=read_unsigned(get("endTimeUnixNano") or get("end_time_unix_nano")),
        attributes=attributes,
        dropped_attributes_count=dropped + broken,
        events=tuple([_event(each) for each in _list(events) if isinstance(each, dict)]) if events else (),
        status=JsonStatus(read_status_code(status.get("code")), _text(status.get("message"))),
    )


def repair_log_record(record: JsonObject) -> JsonLogRecord:
    get = record.get
    try:
        body = _value(get("body"), MAX_DEPTH)
    except _UNREADABLE:
        body = _NO_VALUE
    time_ns = read_unsigned(get("timeUnixNano") or get("time_unix_nano"))
    return JsonLogRecord(
        time_unix_nano=time_ns
        or read_unsigned(get("observedTimeUnixNano") or get("observed_time_unix_nano")),
        body=body,
        attributes=_attributes(record)[0],
        trace_id=_text(get("traceId") or get("trace_id")),
        span_id=_text(get("spanId") or get("span_id")),
        event_name=_text(get("eventName") or get("event_name")),
    )


def repair_scope(scope: Any) -> JsonScope:
    return JsonScope(_text(_object(scope).get("name")))


def repair_resource(resource: Any) -> tuple[JsonPair, ...]:
    return _attributes(_object(resource))[0]


def resource_text(resource: Any) -> bytes:
    """Return a parsed resource as JSON again, the form in which it is cached and so repaired only once."""
    try:
        return json.dumps(resource, default=float).encode()
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def _groups(
    request: JsonObject, levels: tuple[tuple[str, ...], ...], repair: Callable[[JsonObject], T]
) -> Iterator[tuple[Raw, list[tuple[JsonScope, tuple[T | None, ...]]]]]:
    """Yield each resource with its scopes, and each scope with its repaired items."""
    resource_names, scope_names, item_names = levels
    for group in _level(request, resource_names):
        scopes = []
        for scoped in _level(group, scope_names):
            items = [repair(item) if isinstance(item, dict) else None for item in _level(scoped, item_names)]
            scope = _first(scoped, "scope", "instrumentationLibrary", "instrumentation_library")
            scopes.append((repair_scope(scope), tuple(items)))
        yield Raw(resource_text(group.get("resource"))), scopes


def _level(parent: Any, names: tuple[str, ...]) -> list[Any]:
    """Return a level's list. A fault here fails the request, as nobody can count the spans it loses."""
    if not isinstance(parent, dict):
        raise InputError(f"this is not an OTLP request: what holds {names[0]} must be an object")
    children = _first(parent, *names) or []
    if not isinstance(children, list):
        raise InputError(f"this is not an OTLP request: {names[0]} must be a list")
    return children


def _event(event: JsonObject) -> JsonEvent:
    time_ns = read_unsigned(event.get("timeUnixNano") or event.get("time_unix_nano"))
    return JsonEvent(time_ns, _text(event.get("name")), _attributes(event)[0])


def _attributes(owner: JsonObject) -> tuple[tuple[JsonPair, ...], int]:
    """Return the attributes that can be read, and how many cannot."""
    written, pairs = _list(owner.get("attributes")), []
    for pair in written:
        try:
            if key := _text(pair["key"]):
                pairs.append(JsonPair(key, _value(pair.get("value"), MAX_DEPTH)))
        except _UNREADABLE:
            continue
    return tuple(pairs), len(written) - len(pairs)


def _value(value: Any, depth_left: int) -> JsonValue:
    if value is None:
        return _NO_VALUE
    for kind, content in value.items():
        if content is None:
            continue
        if kind in ("stringValue", "string_value"):
            return JsonValue(
                valid_text(content) if isinstance(content, str) else json.dumps(content, default=float)
            )
        if repair := _SCALARS.get(kind):
            return repair(content)
        if kind in ("arrayValue", "array_value"):
            items = [_value(item, depth_left - 1) for item in _members(content, depth_left)]
            return JsonValue(array_value=JsonArray(tuple(items)))
        if kind in ("kvlistValue", "kvlist_value"):
            pairs = [
                JsonPair(_text(pair.get("key")), _value(pair.get("value"), depth_left - 1))
                for pair in _members(content, depth_left)
            ]
            return JsonValue(kvlist_value=JsonMap(tuple(pairs)))
    return _NO_VALUE


def _members(container: Any, depth_left: int) -> list[Any]:
    if not depth_left:
        raise TooDeepError
    return container if isinstance(container, list) else list(container.get("values") or ())


def _first(node: JsonObject, *names: str) -> Any:
    for name in names:
        if value := node.get(name):
            return value
    return None


def _object(value: Any) -> JsonObject:
    return value if isinstance(value, dict) else {}


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _text(value: Any) -> str:
    if not isinstance(value, str):
        return ""
    return value if value.isascii() else valid_text(value)  # saves a call for nearly every key


_BOOLEANS = {True: True, "true": True, False: False, "false": False}
_SCALARS: dict[str, Callable[[Any], JsonValue]] = {
    name: repair
    for kind, repair in (
        ("int", lambda content: JsonValue(int_value=read_integer(content))),
        ("double", lambda content: JsonValue(double_value=float(content))),
        ("bool", lambda content: JsonValue(bool_value=_BOOLEANS[content])),
        ("bytes", lambda content: JsonValue(bytes_value=read_base64(content))),
    )
    for name in (f"{kind}Value", f"{kind}_value")
}
