"""These samples are one request in OTLP/JSON, what it decodes to, and ways to spell it otherwise."""

import base64
import json
import re

from google.protobuf.json_format import ParseDict
from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.proto.logs.v1 import logs_pb2

from spanferry.model.telemetry import Batch, LogRecord, Span, SpanEvent, SpanKind
from spanferry.otlp import json as otlp_json
from spanferry.otlp.decoding import Decoded
from spanferry.otlp.protobuf import decode_logs, decode_traces
from spanferry.protos import otlp_wire_pb2

TRACE, SPAN, PARENT = "fbff651916cd43dd8448eb211c80319c", "b7ad6b7169203331", "00f067aa0ba902b7"
START, END = 1_700_000_000_123_456_789, 1_700_000_001_000_000_001
RESOURCE = {"service.name": "shop"}
VALUES = {
    "text": "naïve 天气 🙂",
    "empty": "",
    "zero": 0,
    "least": -(2**63),
    "ratio": 0.25,
    "off": False,
    "raw": b"\xfb\xff",
    "nothing": None,
    "list": ["a", 1, []],
    "map": {"role": "user", "parts": [{"n": None}], "none": {}},
}
EXPECTED = Batch(
    [
        Span(
            trace_id=TRACE,
            span_id=SPAN,
            parent_id=PARENT,
            name="chat",
            start_ns=START,
            end_ns=END,
            attributes=VALUES,
            events=[SpanEvent("exception", END, {"exception.type": "OSError"})],
            failed=True,
            status_message="429",
            dropped_attributes=3,
            remote_parent=True,
            kind=SpanKind.CLIENT.value,
            scope="library",
            resource=RESOURCE,
        )
    ],
    [
        LogRecord(
            trace_id=TRACE,
            span_id=SPAN,
            time_ns=START,
            event_name="gen_ai.choice",
            body={"index": 0},
            attributes={"gen_ai.system": "openai"},
            scope="library",
            resource=RESOURCE,
        )
    ],
)


def any_value(value):
    match value:
        case bool():
            return {"boolValue": value}
        case int():
            return {"intValue": str(value)}
        case float():
            return {"doubleValue": value}
        case str():
            return {"stringValue": value}
        case bytes():
            return {"bytesValue": base64.b64encode(value).decode()}
        case list():
            return {"arrayValue": {"values": [any_value(item) for item in value]}}
        case dict():
            return {"kvlistValue": {"values": pairs(value)}}
    return {}


def pairs(attributes):
    return [{"key": key, "value": any_value(value)} for key, value in attributes.items()]


def span(**changes):
    event = {
        "name": "exception",
        "timeUnixNano": str(END),
        "attributes": pairs({"exception.type": "OSError"}),
    }
    return {
        "traceId": TRACE,
        "spanId": SPAN,
        "parentSpanId": PARENT,
        "flags": 0x301,
        "name": "chat",
        "kind": 3,
        "startTimeUnixNano": str(START),
        "endTimeUnixNano": str(END),
        "attributes": pairs(VALUES),
        "droppedAttributesCount": 3,
        "events": [event],
        "status": {"code": 2, "message": "429"},
    } | changes


def log(**changes):
    return {
        "traceId": TRACE,
        "spanId": SPAN,
        "timeUnixNano": str(START),
        "observedTimeUnixNano": str(END),
        "eventName": "gen_ai.choice",
        "body": any_value({"index": 0}),
        "attributes": pairs({"gen_ai.system": "openai"}),
    } | changes


def request(spans=(), logs=()):
    resource, scope = {"resource": {"attributes": pairs(RESOURCE)}}, {"scope": {"name": "library"}}
    return {
        "resourceSpans": [resource | {"scopeSpans": [scope | {"spans": list(spans)}]}],
        "resourceLogs": [resource | {"scopeLogs": [scope | {"logRecords": list(logs)}]}],
    }


def whole_request():
    return request([span()], [log()])


def respell(node, change):
    """Return a copy in which each key and value has been through `change(key, value) -> (key, value)`."""
    if isinstance(node, list):
        return [respell(item, change) for item in node]
    if isinstance(node, dict):
        return dict(change(key, respell(value, change)) for key, value in node.items())
    return node


def base64_ids(key, value):
    return key, base64.b64encode(bytes.fromhex(value)).decode() if key.endswith("Id") else value


def snake_case(key, value):
    return re.sub("[A-Z]", lambda letter: f"_{letter[0].lower()}", key), value


def as_protobuf(request):
    """Return the trace request and the log request, written by OpenTelemetry's own classes."""
    request = respell(request, base64_ids)
    options = {"ignore_unknown_fields": True, "max_recursion_depth": 300}
    messages = ExportTraceServiceRequest(), ExportLogsServiceRequest()
    traces, logs = (ParseDict(request, message, **options) for message in messages)
    if "event_name" not in logs_pb2.LogRecord.DESCRIPTOR.fields_by_name:  # before opentelemetry-proto 1.35
        written = [
            r for g in request.get("resourceLogs", ()) for s in g["scopeLogs"] for r in s["logRecords"]
        ]
        parsed = [record for g in logs.resource_logs for s in g.scope_logs for record in s.log_records]
        for fields, record in zip(written, parsed, strict=True):
            name = otlp_wire_pb2.LogRecord(event_name=fields.get("eventName", "").encode())
            record.MergeFromString(name.SerializeToString())
    return [traces.SerializeToString(), logs.SerializeToString()]


def without_wire(batch):
    for each in batch.spans:
        each.wire = None
    return batch


def read_protobuf(request):
    trace_bytes, log_bytes = as_protobuf(request)
    traces, logs = decode_traces(trace_bytes), decode_logs(log_bytes)
    return Decoded(without_wire(Batch(traces.batch.spans, logs.batch.logs)), traces.rejected + logs.rejected)


def read_text(request):
    return otlp_json.decode(json.dumps(request).encode())


def nested(depth, wrap=lambda inner: {"in": inner}):
    value = "core"
    for _ in range(depth):
        value = wrap(value)
    return value
