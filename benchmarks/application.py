"""The application in the exporter's benchmarks. Each trial is a process that prints its result."""

import gc
import subprocess
import sys
import time
from collections.abc import Callable

from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import ReadableSpan, TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor, SpanExporter

from benchmarks.workload import SPANS_IN_A_REQUEST, Workload
from spanferry import SpanferryExporter, attach
from spanferry.otlp.protobuf import decode_traces
from tests.support.processes import ROOT
from tests.support.sdk_spans import as_sdk_span
from tests.support.translating import chat, span

REPETITIONS = 40
PLAIN_SPANS = 20_000
CLOUD_CALLS = 5000

_HTTP = {
    "http.request.method": "GET",
    "http.route": "/orders/{id}",
    "http.response.status_code": 200,
    "url.scheme": "https",
    "server.address": "shop.internal",
    "server.port": 443,
    "network.protocol.version": "1.1",
}


def in_own_process(trial: Callable[..., float], *arguments: str) -> float:
    command = [sys.executable, "-m", "benchmarks.application", trial.__name__, *arguments]
    return float(subprocess.check_output(command, cwd=ROOT))


def ai_spans(library: str, url: str) -> float:
    spans = [
        span for request in Workload(REPETITIONS).requests() for span in decode_traces(request).batch.spans
    ]
    return _microseconds_per_span(_exporter(library, url), list(map(as_sdk_span, spans)))


def plain_spans(library: str, url: str) -> float:
    """Measure spans that are not about AI: web requests, each with four children."""
    spans = []
    for trace in range(1, PLAIN_SPANS // 5 + 1):
        root = span(_HTTP | {"url.path": f"/orders/{trace}"}, name="GET /orders/{id}", trace=trace)
        spans += [
            *(span(_HTTP | {"url.path": f"/stock/{n}"}, name="GET", parent=root) for n in range(4)),
            root,
        ]
    return _microseconds_per_span(_exporter(library, url), list(map(as_sdk_span, spans)))


def application_thread(library: str, url: str) -> float:
    """Measure the SDK's two calls to the processor, in the short bursts in which an application works."""
    provider = TracerProvider()
    if library == "opentelemetry":
        provider.add_span_processor(BatchSpanProcessor(_exporter(library, url)))
    else:
        attach(provider, f"cylestio-local={url}")
    (processor,) = provider._active_span_processor._span_processors
    tracer, spent = TracerProvider().get_tracer("app"), 0.0
    for _ in range(PLAIN_SPANS // 200):
        spans = [tracer.start_span("GET", attributes=_HTTP) for _ in range(200)]
        for each in spans:
            each.end()
        started = time.thread_time()
        for each in spans:
            processor.on_start(each)
            processor.on_end(each)
        spent += time.thread_time() - started
        time.sleep(0.02)
    return spent / PLAIN_SPANS * 1e6


def to_the_cloud(sessions: str, url: str) -> float:
    """Return the seconds from the flush that releases the calls until all are delivered."""
    calls = [chat({"session.id": f"s{n % int(sessions)}"}, trace=n + 1, start=n) for n in range(CLOUD_CALLS)]
    exporter = SpanferryExporter(f"cylestio={url}")
    exporter.export(list(map(as_sdk_span, calls)))
    started = time.monotonic()
    assert exporter.force_flush(300_000)
    return time.monotonic() - started


def _exporter(library: str, url: str) -> SpanExporter:
    return (
        OTLPSpanExporter(f"{url}/v1/traces")
        if library == "opentelemetry"
        else SpanferryExporter(f"cylestio-local={url}")
    )


def _microseconds_per_span(exporter: SpanExporter, spans: list[ReadableSpan]) -> float:
    """Return the CPU time per span on all threads, until the destination has everything."""
    gc.freeze()  # a real application does not hold its future spans for the GC to scan
    started = time.process_time()
    for start in range(0, len(spans), SPANS_IN_A_REQUEST):
        exporter.export(spans[start : start + SPANS_IN_A_REQUEST])
    assert exporter.force_flush(120_000)
    return (time.process_time() - started) / len(spans) * 1e6


if __name__ == "__main__":
    print(globals()[sys.argv[1]](*sys.argv[2:]))
