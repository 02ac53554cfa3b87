"""OpenTelemetry's own exporters work against the receiver."""

import grpc
import pytest
from opentelemetry.exporter.otlp.proto.grpc import metric_exporter as grpc_metrics
from opentelemetry.exporter.otlp.proto.grpc import trace_exporter as grpc_traces
from opentelemetry.exporter.otlp.proto.http import Compression
from opentelemetry.exporter.otlp.proto.http import metric_exporter as http_metrics
from opentelemetry.exporter.otlp.proto.http import trace_exporter as http_traces
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import InMemoryMetricReader, MetricExportResult
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.trace import StatusCode

from spanferry.errors import UnavailableError
from spanferry.settings.values import Secret
from tests.sources.server.harness import TIMEOUT

pytest.importorskip("opentelemetry.sdk.logs", reason="the stable logs SDK is newer than this one")

from opentelemetry.exporter.otlp.proto.grpc import log_exporter as grpc_logs
from opentelemetry.exporter.otlp.proto.http import log_exporter as http_logs
from opentelemetry.sdk.logs import LoggerProvider
from opentelemetry.sdk.logs.export import SimpleLogRecordProcessor

EXPORTERS = {
    "traces": {"grpc": grpc_traces.OTLPSpanExporter, "http": http_traces.OTLPSpanExporter},
    "logs": {"grpc": grpc_logs.OTLPLogExporter, "http": http_logs.OTLPLogExporter},
    "metrics": {"grpc": grpc_metrics.OTLPMetricExporter, "http": http_metrics.OTLPMetricExporter},
}
both = pytest.mark.parametrize("protocol", ["grpc", "http"])


def exporter(server, protocol, signal, **options):
    path = f"/v1/{signal}" if protocol == "http" else ""
    endpoint = f"http://{server.addresses[protocol]}{path}"
    return EXPORTERS[signal][protocol](endpoint=endpoint, timeout=TIMEOUT, **options)


def send_span(exporter):
    provider = TracerProvider(resource=Resource({"service.name": "shop"}), shutdown_on_exit=False)
    provider.add_span_processor(SimpleSpanProcessor(exporter))
    with provider.get_tracer("app").start_as_current_span("chat") as span:
        span.set_attributes({"model": "gpt-4o", "tokens": 7, "reasons": ("stop",)})
        span.add_event("gen_ai.choice", {"index": 0})
        span.set_status(StatusCode.ERROR, "429")
    provider.shutdown()
    return span


@pytest.mark.parametrize(
    ("protocol", "compression"),
    [
        ("grpc", None),
        ("grpc", grpc.Compression.Gzip),
        ("grpc", grpc.Compression.Deflate),
        ("http", None),
        ("http", Compression.Gzip),
        ("http", Compression.Deflate),
    ],
)
def test_a_span_arrives_whole(server, protocol, compression):
    sent = send_span(exporter(server, protocol, "traces", compression=compression))
    [span] = server.intake.spans
    assert (span.trace_id, span.span_id) == (f"{sent.context.trace_id:032x}", f"{sent.context.span_id:016x}")
    assert (span.name, span.start_ns, span.end_ns) == ("chat", sent.start_time, sent.end_time)
    assert span.attributes == {"model": "gpt-4o", "tokens": 7, "reasons": ["stop"]}
    assert [(event.name, event.attributes) for event in span.events] == [("gen_ai.choice", {"index": 0})]
    assert (span.failed, span.status_message) == (True, "429")
    assert (span.scope, span.resource) == ("app", {"service.name": "shop"})
    assert server.diagnostics.hints() == []


@both
def test_a_log_record_arrives_with_its_span(server, protocol):
    provider = LoggerProvider(shutdown_on_exit=False)
    provider.add_log_record_processor(SimpleLogRecordProcessor(exporter(server, protocol, "logs")))
    with TracerProvider(shutdown_on_exit=False).get_tracer("app").start_as_current_span("chat") as span:
        provider.get_logger("app").emit(event_name="gen_ai.user.message", body={"content": "Hi"})
    provider.shutdown()
    [record] = server.intake.logs
    assert (record.event_name, record.body) == ("gen_ai.user.message", {"content": "Hi"})
    assert record.span_id == f"{span.context.span_id:016x}"
    assert record.time_ns >= span.start_time


@both
def test_metrics_are_accepted_and_dropped(server, protocol):
    reader = InMemoryMetricReader()
    provider = MeterProvider([reader], shutdown_on_exit=False)
    provider.get_meter("app").create_counter("calls").add(1)
    metrics = exporter(server, protocol, "metrics")
    assert metrics.export(reader.get_metrics_data()) is MetricExportResult.SUCCESS
    metrics.shutdown()
    provider.shutdown()
    assert server.intake.batches == []


@both
@pytest.mark.parametrize("failure", [UnavailableError("the disk is full", 0.05), ZeroDivisionError()])
def test_the_exporter_tries_again_after_any_failure_to_store(server, protocol, failure):
    server.intake.failures = [failure]
    send_span(exporter(server, protocol, "traces"))
    assert (server.refused(), len(server.intake.spans)) == (1, 1)


@both
def test_the_token_goes_in_the_exporters_headers(serve, protocol, monkeypatch):
    server = serve(bearer_token=Secret("s3cret"))
    send_span(exporter(server, protocol, "traces"))
    assert server.intake.spans == []
    monkeypatch.setenv("OTEL_EXPORTER_OTLP_HEADERS", "authorization=Bearer%20s3cret")
    send_span(exporter(server, protocol, "traces"))
    assert len(server.intake.spans) == 1
