"""The memory of `spanferry serve` under a steady load. One round, since it takes ten minutes."""

import time
from collections.abc import Iterator
from itertools import islice
from statistics import median

import psutil

from benchmarks.loading import client, send_steadily, serving
from benchmarks.measuring import MB, Row, expect
from benchmarks.sinks import Sink
from benchmarks.workload import Workload

MINUTES = 10
REQUESTS_A_SECOND = 5


def run(_rounds: int) -> Iterator[Row]:
    workload, each_minute = Workload(), 60 * REQUESTS_A_SECOND
    with Sink() as sink, serving(sink) as serve, client("grpc", serve.grpc) as send:
        process, requests = (
            psutil.Process(serve.process.pid),
            islice(workload.requests(), MINUTES * each_minute),
        )
        sizes = [process.memory_info().rss / MB for _ in send_steadily(send, requests, 1 / REQUESTS_A_SECOND)]
        seconds = time.time() - process.create_time()
        serve.stop()
    expect("calls", sink.calls, workload.calls)
    middle, last = (
        median(sizes[(minute - 1) * each_minute :][:each_minute]) for minute in (MINUTES // 2, MINUTES)
    )
    load = f"{workload.spans / seconds:,.0f} spans a second"
    yield Row(f"Peak memory of `serve` over {MINUTES} minutes at {load}", max(sizes), "MB", at_most=250)
    yield Row("Its memory in the last minute", last, "MB", (middle, f"minute {MINUTES // 2}"), at_most=1.05)
