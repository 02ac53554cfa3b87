"""`spanferry serve` from its first request until the destination has the last call, beside rotel."""

import subprocess
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from socket import create_connection
from statistics import quantiles

from benchmarks.convert import RATE
from benchmarks.loading import client, send_steadily, serving
from benchmarks.measuring import Row, cpu_seconds, expect, medians
from benchmarks.sinks import Sink
from benchmarks.workload import SPANS_IN_A_REQUEST, Workload, floor
from tests.support.processes import free_port, wait_until

COPIES = 100
TIMED_REQUESTS = 400


def serve_rate(protocol: str, workload: Workload, requests: list[bytes]) -> float:
    with Sink() as sink, serving(sink) as serve, client(protocol, getattr(serve, protocol)) as send:
        before = cpu_seconds(serve.process.pid)
        for request in requests:
            send(request)
        wait_until(lambda: sink.calls >= workload.calls, timeout=120)
        spent = cpu_seconds(serve.process.pid) - before
        serve.stop()
    expect("calls", sink.calls, workload.calls)
    return workload.spans / spent


def rotel_rate(workload: Workload, requests: list[bytes]) -> float:
    agent, port = Path(find_spec("rotel").origin).with_name("rotel-agent"), free_port()
    with Sink() as sink:
        flags = {
            "otlp-grpc-endpoint": f"127.0.0.1:{free_port()}",
            "otlp-http-endpoint": f"127.0.0.1:{port}",
            "otlp-exporter-endpoint": sink.url,
            "otlp-exporter-protocol": "http",
            "otlp-exporter-compression": "none",
        }
        command = [agent, "start", *(f"--{flag}={value}" for flag, value in flags.items())]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as rotel:
            try:
                wait_until(partial(_listens, port))
                with client("http", f"127.0.0.1:{port}") as send:
                    for request in requests:
                        send(request)
                wait_until(lambda: sink.spans >= workload.spans)
                return workload.spans / cpu_seconds(rotel.pid)
            finally:
                rotel.kill()


def _listens(port: int) -> bool:
    with suppress(OSError), create_connection(("127.0.0.1", port)):
        return True
    return False


def slowest_answers(spans_a_second: float) -> float:
    """The 99th percentile, in milliseconds."""
    workload = Workload()
    requests = list(islice(workload.requests(), TIMED_REQUESTS))
    with Sink() as sink, serving(sink) as serve, client("http", serve.http) as send:
        times = list(send_steadily(send, requests, workload.spans / len(requests) / spans_a_second))
        serve.stop()
    expect("calls", sink.calls, workload.calls)
    return quantiles(times, n=100)[-1] * 1000


def run(rounds: int) -> Iterator[Row]:
    workload = Workload(COPIES)
    requests = list(workload.requests())
    trials = {"floor": partial(floor, requests), "rotel": partial(rotel_rate, workload, requests)}
    got = medians(
        rounds, trials | {way: partial(serve_rate, way, workload, requests) for way in ("grpc", "http")}
    )
    reference = (got["floor"], "the floor")
    yield Row("`serve`, gRPC, disk queue, masked", got["grpc"], RATE, reference, 0.3)
    yield Row("The same, HTTP", got["http"], RATE, reference, 0.3)
    yield Row("rotel, which only forwards", got["rotel"], RATE, reference)
    slowest = medians(rounds, {"p99": partial(slowest_answers, got["http"] / 2)})["p99"]
    what = f"Time to acknowledge {SPANS_IN_A_REQUEST} spans at half that load, 99th percentile"
    yield Row(what, slowest, "ms", at_most=150)
