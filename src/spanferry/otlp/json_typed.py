"""Reads OTLP/JSON as the specification spells it, several times faster than `json_lenient`.

Anything else raises, unknown fields included, since one may be a known field in another spelling.
"""

from typing import Any

from msgspec import Raw, Struct
from msgspec.json import Decoder

from spanferry.model.telemetry import Attributes, Batch, LogRecord, Span, SpanEvent
from spanferry.otlp.decoded import Decoded
from spanferry.otlp.fields import (
    MAX_DEPTH,
    REMOTE_PARENT,
    STATUS_ERROR,
    STATUS_OK,
    TooDeepError,
    event_name,
)
from spanferry.otlp.json_fields import read_id, read_status_code
from spanferry.otlp.json_lenient import resources

_UNREAD = Raw(b"null")


class _Message(Struct, rename="camel", forbid_unknown_fields=True, frozen=True, gc=False):
    pass


class _Value(_Message, frozen=True):
    string_value: str | None = None
    int_value: int | str | None = None
    double_value: float | None = None
    bool_value: bool | None = None
    array_value: "_Array | None" = None
    kvlist_value: "_Map | None" = None
    bytes_value: bytes | None = None


class _Pair(_Message, frozen=True):
    key: str
    value: _Value = _Value()


class _Array(_Message, frozen=True):
    values: tuple[_Value, ...] = ()


class _Map(_Message, frozen=True):
    values: tuple[_Pair, ...] = ()


class _Status(_Message, frozen=True):
    code: int | str = 0
    message: str = ""


class _Event(_Message, frozen=True):
    time_unix_nano: int | str = 0
    name: str = ""
    attributes: tuple[_Pair, ...] = ()
    dropped_attributes_count: Raw = _UNREAD


class _Span(_Message, frozen=True):
    trace_id: str
    span_id: str
    trace_state: Raw = _UNREAD
    parent_span_id: str | None = None
    flags: int = 0
    name: str = ""
    kind: Raw = _UNREAD
    start_time_unix_nano: int | str = 0
    end_time_unix_nano: int | str = 0
    attributes: tuple[_Pair, ...] = ()
    dropped_attributes_count: int = 0
    events: tuple[_Event, ...] = ()
    dropped_events_count: Raw = _UNREAD
    links: Raw = _UNREAD
    dropped_links_count: Raw = _UNREAD
    status: _Status = _Status()


class _LogRecord(_Message, frozen=True):
    time_unix_nano: int | str = 0
    observed_time_unix_nano: int | str = 0
    severity_number: Raw = _UNREAD
    severity_text: Raw = _UNREAD
    body: _Value = _Value()
    attributes: tuple[_Pair, ...] = ()
    dropped_attributes_count: Raw = _UNREAD
    flags: Raw = _UNREAD
    trace_id: str | None = None
    span_id: str | None = None
    event_name: str = ""


class _Scope(Struct, frozen=True, gc=False):
    name: str = ""


class _ScopeSpans(_Message, frozen=True):
    scope: _Scope = _Scope()
    spans: tuple[_Span, ...] = ()
    schema_url: Raw = _UNREAD


class _ScopeLogs(_Message, frozen=True):
    scope: _Scope = _Scope()
    log_records: tuple[_LogRecord, ...] = ()
    schema_url: Raw = _UNREAD


class _ResourceSpans(_Message, frozen=True):
    resource: Raw = _UNREAD
    scope_spans: tuple[_ScopeSpans, ...] = ()
    schema_url: Raw = _UNREAD


class _ResourceLogs(_Message, frozen=True):
    resource: Raw = _UNREAD
    scope_logs: tuple[_ScopeLogs, ...] = ()
    schema_url: Raw = _UNREAD


class _Request(_Message, frozen=True):
    resource_spans: tuple[_ResourceSpans, ...] = ()
    resource_logs: tuple[_ResourceLogs, ...] = ()


_decoder = Decoder(_Request)


def read_text(data: bytes) -> Decoded:
    """Raises ValueError, RecursionError or a msgspec error unless the request is flawless."""
    request = _decoder.decode(data)
    batch = Batch()
    for traces in request.resource_spans:
        resource = resources[bytes(traces.resource)]
        for spans in traces.scope_spans:
            batch.spans += [_span(span, spans.scope.name, resource) for span in spans.spans]
    for logs in request.resource_logs:
        resource = resources[bytes(logs.resource)]
        for records in logs.scope_logs:
            batch.logs += [_log_record(each, records.scope.name, resource) for each in records.log_records]
    return Decoded(batch, [])


def _span(span: _Span, scope: str, resource: Attributes) -> Span:
    trace_id, span_id = read_id(span.trace_id, 16), read_id(span.span_id, 8)
    if not trace_id or not span_id or (span.flags | span.dropped_attributes_count) >> 64:
        raise ValueError("an unusable id or count")
    code = read_status_code(span.status.code)
    return Span(
        trace_id=trace_id,
        span_id=span_id,
        parent_id=read_id(span.parent_span_id, 8),
        name=span.name,
        start_ns=_time(span.start_time_unix_nano),
        end_ns=_time(span.end_time_unix_nano),
        attributes=_attributes(span.attributes),
        events=[_event(event) for event in span.events] if span.events else (),
        failed=code == STATUS_ERROR,
        succeeded=code == STATUS_OK,
        status_message=span.status.message,
        dropped_attributes=span.dropped_attributes_count,
        remote_parent=span.flags & REMOTE_PARENT == REMOTE_PARENT,
        scope=scope,
        resource=resource,
    )


def _event(event: _Event) -> SpanEvent:
    return SpanEvent(event.name, _time(event.time_unix_nano), _attributes(event.attributes))


def _log_record(record: _LogRecord, scope: str, resource: Attributes) -> LogRecord:
    attributes = _attributes(record.attributes)
    return LogRecord(
        trace_id=read_id(record.trace_id, 16),
        span_id=read_id(record.span_id, 8),
        time_ns=_time(record.time_unix_nano) or _time(record.observed_time_unix_nano),
        event_name=event_name(record.event_name, attributes),
        body=_value(record.body, MAX_DEPTH),
        attributes=attributes,
        scope=scope,
        resource=resource,
    )


def _time(written: int | str) -> int:
    time_ns = int(written)
    if time_ns >> 64:
        raise ValueError("a time out of range")
    return time_ns


def _attributes(pairs: tuple[_Pair, ...]) -> Attributes:
    attributes = {pair.key: pair.value.string_value or _value(pair.value, MAX_DEPTH) for pair in pairs}
    if "" in attributes:
        raise ValueError("an empty key")
    return attributes


def _value(value: _Value, room: int) -> Any:
    if value.int_value is not None:
        return int(value.int_value)
    if value.string_value is not None:
        return value.string_value
    if value.double_value is not None:
        return value.double_value
    if value.bool_value is not None:
        return value.bool_value
    if not room and (value.array_value or value.kvlist_value):
        raise TooDeepError
    if value.array_value:
        return [_value(item, room - 1) for item in value.array_value.values]
    if value.kvlist_value:
        return {pair.key: _value(pair.value, room - 1) for pair in value.kvlist_value.values}
    return value.bytes_value
