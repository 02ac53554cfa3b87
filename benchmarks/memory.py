"""This benchmark measures the memory of `spanferry serve` under a steady load, in one ten-minute round."""

import time
from collections.abc import Iterator
from itertools import islice
from statistics import median

import psutil

from benchmarks.load_generator import client, send_steadily, serving
from benchmarks.measuring import MB, Result, expect
from benchmarks.sinks import Sink
from benchmarks.workload import Workload

MINUTES = 10
REQUESTS_PER_SECOND = 5


def run(_rounds: int) -> Iterator[Result]:
    workload, per_minute = Workload(), 60 * REQUESTS_PER_SECOND
    with Sink() as sink, serving(sink) as serve, client("grpc", serve.grpc) as send:
        process, requests = (
            psutil.Process(serve.process.pid),
            islice(workload.requests(), MINUTES * per_minute),
        )
        sizes = [
            process.memory_info().rss / MB for _ in send_steadily(send, requests, 1 / REQUESTS_PER_SECOND)
        ]
        seconds = time.time() - process.create_time()
        serve.stop()
    expect("calls", sink.calls, workload.calls)
    fifth, last = (median(sizes[(minute - 1) * per_minute :][:per_minute]) for minute in (5, MINUTES))
    load = f"{workload.spans / seconds:,.0f} spans a second"
    yield Result(f"Peak of `serve`, over {MINUTES} minutes at {load}", max(sizes), "MB", at_most=250)
    yield Result("`serve` in the fifth minute of that run", fifth, "MB")
    yield Result("`serve` in the last minute of that run", last, "MB", fifth, at_most=1.05)
