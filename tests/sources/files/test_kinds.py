"""A span's kind is read however its format spells it."""

import json

import pytest

from spanferry.model.telemetry import SpanKind
from spanferry.sources.files.reader import read_files

TRACE, SPAN = "5c" * 16, "7d" * 8


def otlp(kind):
    span = {"traceId": TRACE, "spanId": SPAN, "name": "ask", "startTimeUnixNano": "1", "kind": kind}
    return {"resourceSpans": [{"scopeSpans": [{"spans": [span]}]}]}


def zipkin(kind):
    return [{"traceId": TRACE, "id": SPAN, "timestamp": 1790000000000000, "duration": 5, "kind": kind}]


def jaeger(kind):
    span = {"traceID": TRACE, "spanID": SPAN, "operationName": "ask", "startTime": 1790000000000000}
    return {"data": [{"traceID": TRACE, "spans": [span | {"tags": [{"key": "span.kind", "value": kind}]}]}]}


def console(kind):
    context = {"trace_id": f"0x{TRACE}", "span_id": f"0x{SPAN}"}
    return {"name": "ask", "context": context, "kind": kind, "start_time": "2026-09-21T14:13:20Z"}


def javascript(kind):
    return {"traceId": TRACE, "spanId": SPAN, "name": "ask", "kind": kind, "startTime": [1790000000, 0]}


@pytest.mark.parametrize(
    ("document", "kind"),
    [
        (otlp(3), SpanKind.CLIENT),
        (otlp("3"), SpanKind.CLIENT),
        (otlp("SPAN_KIND_CONSUMER"), SpanKind.CONSUMER),
        (otlp(99), 0),
        (otlp({"no": "kind"}), 0),
        (zipkin("SERVER"), SpanKind.SERVER),
        (zipkin(None), 0),
        (jaeger("client"), SpanKind.CLIENT),
        (javascript(2), SpanKind.CLIENT),
        (javascript(0), SpanKind.INTERNAL),
        (javascript(2) | {"startTime": 1790000000}, SpanKind.SERVER),
        (console("SpanKind.CLIENT"), SpanKind.CLIENT),
    ],
)
def test_the_kind_is_read(tmp_path, document, kind):
    (path := tmp_path / "spans.json").write_text(json.dumps(document))
    (batch,) = read_files([str(path)], on_problem=pytest.fail)
    assert [span.kind for span in batch.spans] == [kind]
