"""Writes the model as OTLP protobuf. Every value has an encoding, so nothing here raises."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from opentelemetry.proto.common.v1.common_pb2 import AnyValue
from opentelemetry.proto.logs.v1 import logs_pb2
from opentelemetry.proto.resource.v1 import resource_pb2
from opentelemetry.proto.trace.v1 import trace_pb2

from spanferry.model.telemetry import Attributes, LogRecord, Span
from spanferry.otlp.fields import MAX_DEPTH, REMOTE_PARENT, valid_text
from spanferry.protos import otlp_wire_pb2


def encode_span(span: Span) -> bytes:
    message = trace_pb2.Span(
        trace_id=bytes.fromhex(span.trace_id),
        span_id=bytes.fromhex(span.span_id),
        parent_span_id=bytes.fromhex(span.parent_id or ""),
        name=valid_text(span.name),
        start_time_unix_nano=_unsigned(span.start_ns, 64),
        end_time_unix_nano=_unsigned(span.end_ns, 64),
        dropped_attributes_count=_unsigned(span.dropped_attributes, 32),
        flags=REMOTE_PARENT if span.remote_parent else 0,
        kind=cast(Any, _unsigned(span.kind, 31)),
    )
    _add_pairs(message.attributes, span.attributes, MAX_DEPTH)
    for event in span.events:
        added = message.events.add(name=valid_text(event.name), time_unix_nano=_unsigned(event.time_ns, 64))
        _add_pairs(added.attributes, event.attributes, MAX_DEPTH)
    if span.failed:
        message.status.code = trace_pb2.Status.STATUS_CODE_ERROR
    elif span.succeeded:
        message.status.code = trace_pb2.Status.STATUS_CODE_OK
    if span.status_message:
        message.status.message = valid_text(span.status_message)
    return message.SerializeToString()


def encode_log_record(record: LogRecord) -> bytes:
    message = logs_pb2.LogRecord(
        trace_id=bytes.fromhex(record.trace_id or ""),
        span_id=bytes.fromhex(record.span_id or ""),
        time_unix_nano=_unsigned(record.time_ns, 64),
    )
    _set_value(message.body, record.body, MAX_DEPTH)
    _add_pairs(message.attributes, record.attributes, MAX_DEPTH)
    # Older releases of opentelemetry-proto lack this field. Two messages in a row are read as one.
    name = otlp_wire_pb2.LogRecord(event_name=valid_text(record.event_name).encode())
    return message.SerializeToString() + name.SerializeToString()


def encode_resource(resource: Attributes) -> bytes:
    message = resource_pb2.Resource()
    _add_pairs(message.attributes, resource, MAX_DEPTH)
    return message.SerializeToString()


def _unsigned(number: int, bits: int) -> int:
    return min(max(int(number), 0), (1 << bits) - 1)


def _add_pairs(pairs: Any, attributes: Mapping[Any, Any], depth_left: int) -> None:
    add = pairs.add
    for key, value in attributes.items():
        pair = add()
        try:
            pair.key = key
        except (TypeError, ValueError):
            pair.key = valid_text(str(key))
        _set_value(pair.value, value, depth_left)


def _set_value(target: AnyValue, value: Any, depth_left: int) -> None:
    """Set a value. One that OTLP has no type for, such as an integer beyond 64 bits, becomes text."""
    if isinstance(value, str):
        try:
            target.string_value = value
        except ValueError:
            target.string_value = valid_text(value)
    elif isinstance(value, bool):
        target.bool_value = value
    elif isinstance(value, int) and -(2**63) <= value < 2**63:
        target.int_value = value
    elif isinstance(value, float):
        target.double_value = value
    elif isinstance(value, bytes | bytearray):
        target.bytes_value = bytes(value)
    elif isinstance(value, Mapping | Sequence):
        _set_container(target, value, depth_left)
    elif value is not None:
        target.string_value = valid_text(str(value))


def _set_container(target: AnyValue, value: Mapping[Any, Any] | Sequence[Any], depth_left: int) -> None:
    if not depth_left:
        return  # empty, as a reader would drop the whole of a deeper value
    if isinstance(value, Mapping):
        target.kvlist_value.SetInParent()
        _add_pairs(target.kvlist_value.values, value, depth_left - 1)
    else:
        target.array_value.SetInParent()
        for item in value:
            _set_value(target.array_value.values.add(), item, depth_left - 1)
