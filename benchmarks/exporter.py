"""This benchmark compares the Python exporter, with masking, with OpenTelemetry's OTLP/HTTP exporter."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks import application
from benchmarks.measuring import Result, expect, medians
from benchmarks.sinks import Sink
from benchmarks.workload import Workload

_STARTUP_CODE = {
    "opentelemetry": "from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter\n"
    "OTLPSpanExporter('http://127.0.0.1:9')",
    "spanferry": "import spanferry\nspanferry.SpanferryExporter('cylestio-local=http://127.0.0.1:9')",
}


def start_time(library: str) -> float:
    code = _STARTUP_CODE[library]
    source = f"import time\nstarted = time.perf_counter()\n{code}\nprint(time.perf_counter() - started)"
    return float(subprocess.check_output([sys.executable, "-c", source])) * 1000


def with_sink(trial: Callable[..., float], calls: int, library: str) -> float:
    with Sink() as sink:
        figure = application.in_own_process(trial, library, sink.url)
    if library == "spanferry":
        expect("calls", sink.calls, calls)
    return figure


def run(rounds: int) -> Iterator[Result]:
    workload = Workload(application.REPETITIONS)
    list(workload.requests())
    ai_spans = partial(with_sink, application.ai_spans, workload.calls)
    plain_spans = partial(with_sink, application.plain_spans, 0)
    application_thread = partial(with_sink, application.application_thread, 0)
    for what, trial, unit, goal in (
        ("CPU time per span, on all threads", ai_spans, "µs", 1),
        ("The same, for a span that is not about AI", plain_spans, "µs", 0.2),
        ("Time per span on the application's thread", application_thread, "µs", 1.2),
        ("Importing the package and creating an exporter", start_time, "ms", 1.5),
    ):
        got = medians(rounds, {library: partial(trial, library) for library in _STARTUP_CODE})
        yield Result(what, got["spanferry"], unit, got["opentelemetry"], at_most=goal)
