"""Decodes OTLP's protobuf encoding, through the view in `otlp_wire.proto`."""

from collections.abc import Iterable, Iterator
from typing import Any

from google.protobuf.message import DecodeError

from spanferry.errors import InputError
from spanferry.model.telemetry import Attributes, Batch, LogRecord, Span, SpanEvent
from spanferry.otlp.decoding import BAD_SPAN_ID, BAD_TRACE_ID, MALFORMED, BoundedCache, Decoded
from spanferry.otlp.fields import MAX_DEPTH, REMOTE_PARENT, STATUS_ERROR, STATUS_OK, TooDeepError, event_name
from spanferry.protos import otlp_wire_pb2 as wire

NOT_A_REQUEST = "this is not an OTLP request in protobuf, or it is cut short"

_NO_TRACE = bytes(16)
_NO_SPAN = bytes(8)
_BROKEN = ("", None)  # OTLP allows no empty key


def decode_traces(data: bytes) -> Decoded:
    return read_groups(span_groups=_parse_request(data))


def decode_logs(data: bytes) -> Decoded:
    return read_groups(log_groups=_parse_request(data))


def read_groups(
    span_groups: Iterable[wire.ResourceGroup] = (), log_groups: Iterable[wire.ResourceGroup] = ()
) -> Decoded:
    spans, logs, rejected = [], [], []
    for items, scope, resource in _scopes(span_groups):
        for raw in items:
            span = _span(raw, scope, resource)
            if isinstance(span, str):
                rejected.append(span)
            else:
                spans.append(span)
    for items, scope, resource in _scopes(log_groups):
        for raw in items:
            try:
                logs.append(_log_record(raw, scope, resource))
            except DecodeError:
                rejected.append(MALFORMED)
    return Decoded(Batch(spans, logs), rejected)


def _parse_request(data: bytes) -> Iterable[wire.ResourceGroup]:
    try:
        return wire.Request.FromString(data).groups
    except DecodeError:
        raise InputError(NOT_A_REQUEST) from None


def _scopes(groups: Iterable[wire.ResourceGroup]) -> Iterator[tuple[Iterable[bytes], str, Attributes]]:
    for group in groups:
        resource = _resources[group.resource]
        for scope in group.scopes:
            yield scope.items, scope.scope.name.decode("utf-8", "replace"), resource


def _span(raw: bytes, scope: str, resource: Attributes) -> Span | str:
    """Return the span, or the reason why it is rejected."""
    try:
        span = wire.Span.FromString(raw)
    except DecodeError:
        return MALFORMED
    trace_id, span_id, parent_id = span.trace_id, span.span_id, span.parent_span_id
    if len(trace_id) != 16 or trace_id == _NO_TRACE:
        return BAD_TRACE_ID
    if len(span_id) != 8 or span_id == _NO_SPAN:
        return BAD_SPAN_ID
    attributes = dict(map(_pair_of, span.attributes[:]))
    dropped = span.dropped_attributes_count
    if "" in attributes:
        del attributes[""]
        dropped += len(span.attributes) - len(attributes)
    status, events = span.status, span.events
    code = status.code
    return Span(
        trace_id=trace_id.hex(),
        span_id=span_id.hex(),
        parent_id=parent_id.hex() if len(parent_id) == 8 and parent_id != _NO_SPAN else None,
        name=span.name.decode("utf-8", "replace"),
        start_ns=span.start_time_unix_nano,
        end_ns=span.end_time_unix_nano,
        attributes=attributes,
        events=[_event(event) for event in events[:]] if events else (),
        failed=code == STATUS_ERROR,
        succeeded=code == STATUS_OK,
        status_message=status.message.decode("utf-8", "replace"),
        dropped_attributes=dropped,
        remote_parent=span.flags & REMOTE_PARENT == REMOTE_PARENT,
        kind=span.kind,
        scope=scope,
        resource=resource,
        wire=raw,
    )


def _event(event: wire.Event) -> SpanEvent:
    name = event.name.decode("utf-8", "replace")
    return SpanEvent(name, event.time_unix_nano, _attributes(event.attributes[:]))


def _log_record(raw: bytes, scope: str, resource: Attributes) -> LogRecord:
    record = wire.LogRecord.FromString(raw)
    trace_id, span_id = record.trace_id, record.span_id
    attributes = _attributes(record.attributes[:])
    try:
        body = _value(wire.AnyValue.FromString(record.body), MAX_DEPTH)
    except (DecodeError, TooDeepError):
        body = None
    return LogRecord(
        trace_id=trace_id.hex() if len(trace_id) == 16 and trace_id != _NO_TRACE else None,
        span_id=span_id.hex() if len(span_id) == 8 and span_id != _NO_SPAN else None,
        time_ns=record.time_unix_nano or record.observed_time_unix_nano,
        event_name=event_name(record.event_name.decode("utf-8", "replace"), attributes),
        body=body,
        attributes=attributes,
        scope=scope,
        resource=resource,
    )


def _resource(raw: bytes) -> Attributes:
    try:
        return _attributes(wire.Resource.FromString(raw).attributes)
    except DecodeError:
        return {}


def _attributes(pairs: Iterable[bytes]) -> Attributes:
    attributes = dict(map(_pair_of, pairs))
    attributes.pop("", None)
    return attributes


def _pair(raw: bytes) -> tuple[str, Any]:
    try:
        pair = wire.KeyValue.FromString(raw)
        value = pair.value
        text = value.string_value
        plain = text.decode("utf-8", "replace") if text else _value(value, MAX_DEPTH)
    except (DecodeError, TooDeepError):
        return _BROKEN
    return pair.key.decode("utf-8", "replace"), plain


def _value(value: wire.AnyValue, depth_left: int) -> Any:
    kind = value.WhichOneof("value")
    if kind == "string_value":
        return value.string_value.decode("utf-8", "replace")
    if kind != "array_value" and kind != "kvlist_value":
        return kind and getattr(value, kind)
    if not depth_left:
        raise TooDeepError
    if kind == "array_value":
        return [_value(item, depth_left - 1) for item in value.array_value.values[:]]
    pairs = value.kvlist_value.values[:]
    return {pair.key.decode("utf-8", "replace"): _value(pair.value, depth_left - 1) for pair in pairs}


# Most attributes are short and come again and again: a model's name, a role, a span's kind.
# Spans then share the value, so nothing may change an attribute's list or map in place.
_pair_of = BoundedCache(_pair, max_entries=8192, max_key_size=160).__getitem__
_resources = BoundedCache(_resource, max_entries=256, max_key_size=16384)
