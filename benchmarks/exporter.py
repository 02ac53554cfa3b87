"""The exporter, with masking, beside the stock OTLP/HTTP exporter."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks import application
from benchmarks.measuring import Row, expect, medians
from benchmarks.sinks import Sink
from benchmarks.workload import Workload

_STARTS = {
    "stock": "from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter as E\n"
    "E('http://127.0.0.1:9')",
    "spanferry": "import spanferry\nspanferry.SpanferryExporter('cylestio-local=http://127.0.0.1:9')",
}


def start_time(whose: str) -> float:
    source = (
        f"import time\nstarted = time.perf_counter()\n{_STARTS[whose]}\nprint(time.perf_counter() - started)"
    )
    return float(subprocess.check_output([sys.executable, "-c", source])) * 1000


def with_sink(trial: Callable[..., float], calls: int, whose: str) -> float:
    with Sink() as sink:
        figure = application.in_own_process(trial, whose, sink.url)
    if whose == "spanferry":
        expect("calls", sink.calls, calls)
    return figure


def run(rounds: int) -> Iterator[Row]:
    workload = Workload(application.COPIES)
    list(workload.requests())
    for what, trial, unit, goal in (
        ("Exporter, all its CPU", partial(with_sink, application.ai_spans, workload.calls), "µs a span", 1),
        (
            "The same, for a span not about AI",
            partial(with_sink, application.plain_spans, 0),
            "µs a span",
            0.2,
        ),
        ("Time on the application's thread", partial(with_sink, application.own_thread, 0), "µs a span", 1.2),
        ("`import spanferry` and making an exporter", start_time, "ms", 1.5),
    ):
        got = medians(rounds, {whose: partial(trial, whose) for whose in _STARTS})
        yield Row(what, got["spanferry"], unit, (got["stock"], "the stock exporter"), at_most=goal)
