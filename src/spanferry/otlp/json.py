"""Decodes OTLP's JSON encoding: traces, logs, or both in one object.

There are two ways to the structs of `json_structs`, and one from there to the model. Text that follows the
specification is decoded straight into them. Anything else is parsed and then goes through `json_repair`.
"""

from typing import Any

from msgspec import MsgspecError
from msgspec.json import Decoder

from spanferry.model.telemetry import Attributes, Batch, LogRecord, Span, SpanEvent
from spanferry.otlp import json_repair
from spanferry.otlp.decoding import BAD_SPAN_ID, BAD_TRACE_ID, MALFORMED, BoundedCache, Decoded
from spanferry.otlp.fields import MAX_DEPTH, REMOTE_PARENT, STATUS_ERROR, STATUS_OK, TooDeepError, event_name
from spanferry.otlp.json_fields import read_id, read_kind, read_status_code
from spanferry.otlp.json_repair import JsonObject
from spanferry.otlp.json_structs import JsonEvent, JsonLogRecord, JsonPair, JsonRequest, JsonSpan, JsonValue

NEEDS_REPAIR = (MsgspecError, ValueError, RecursionError)  # what `decode_strict` raises

_decoder = Decoder(JsonRequest)


def decode(data: bytes) -> Decoded:
    """Decode the text of one request, in any spelling."""
    try:
        return decode_strict(data)
    except NEEDS_REPAIR:
        pass  # the repair either copes or says what is wrong
    return convert(json_repair.parse(data))


def decode_strict(data: bytes) -> Decoded:
    """Decode a request that is flawless, and raise one of `NEEDS_REPAIR` for any other."""
    decoded = _request(_decoder.decode(data))
    if decoded.rejected:
        raise ValueError(decoded.rejected[0])
    return decoded


def convert(request: Any) -> Decoded:
    """Decode one request that is already parsed."""
    return _request(json_repair.repair_request(request))


def convert_span(span: JsonObject, scope: str, resource: Attributes) -> Span | str:
    """Return one parsed span in the model, or the reason why it is rejected."""
    return _span(json_repair.repair_span(span), scope, resource)


def convert_log_record(record: JsonObject, scope: str, resource: Attributes) -> LogRecord:
    return _log_record(json_repair.repair_log_record(record), scope, resource)


def convert_resource(resource: Any) -> Attributes:
    return _resources[json_repair.resource_text(resource)]


def _request(request: JsonRequest) -> Decoded:
    spans, logs, rejected = [], [], []
    for span_group in request.resource_spans:
        resource = _resources[bytes(span_group.resource)]
        for scope_spans in span_group.scope_spans:
            scope = scope_spans.scope.name
            for written in scope_spans.spans:
                span = MALFORMED if written is None else _span(written, scope, resource)
                if isinstance(span, str):
                    rejected.append(span)
                else:
                    spans.append(span)
    for log_group in request.resource_logs:
        resource = _resources[bytes(log_group.resource)]
        for scope_logs in log_group.scope_logs:
            for record in scope_logs.log_records:
                if record is None:
                    rejected.append(MALFORMED)
                else:
                    logs.append(_log_record(record, scope_logs.scope.name, resource))
    return Decoded(Batch(spans, logs), rejected)


def _span(span: JsonSpan, scope: str, resource: Attributes) -> Span | str:
    """Return the span, or the reason why it is rejected."""
    trace_id, span_id = read_id(span.trace_id, 16), read_id(span.span_id, 8)
    if not trace_id or not span_id:
        return BAD_SPAN_ID if trace_id else BAD_TRACE_ID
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
        kind=read_kind(span.kind),
        scope=scope,
        resource=resource,
    )


def _event(event: JsonEvent) -> SpanEvent:
    return SpanEvent(event.name, _time(event.time_unix_nano), _attributes(event.attributes))


def _log_record(record: JsonLogRecord, scope: str, resource: Attributes) -> LogRecord:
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


def _attributes(pairs: tuple[JsonPair, ...]) -> Attributes:
    attributes = {pair.key: pair.value.string_value or _value(pair.value, MAX_DEPTH) for pair in pairs}
    if "" in attributes:
        raise ValueError("an empty key")
    return attributes


def _value(value: JsonValue, depth_left: int) -> Any:
    if value.int_value is not None:
        return int(value.int_value)
    if value.string_value is not None:
        return value.string_value
    if value.double_value is not None:
        return value.double_value
    if value.bool_value is not None:
        return value.bool_value
    if not depth_left and (value.array_value or value.kvlist_value):
        raise TooDeepError
    if value.array_value:
        return [_value(item, depth_left - 1) for item in value.array_value.values]
    if value.kvlist_value:
        return {pair.key: _value(pair.value, depth_left - 1) for pair in value.kvlist_value.values}
    return value.bytes_value


def _resource(text: bytes) -> Attributes:
    return _attributes(json_repair.repair_resource(json_repair.parse(text)))


_resources = BoundedCache(_resource, max_entries=256, max_key_size=16384)
