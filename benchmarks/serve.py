"""This benchmark measures `spanferry serve`, and rotel, until the destination has the last call."""

import subprocess
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from socket import create_connection
from statistics import quantiles

from benchmarks.load_generator import client, send_steadily, serving
from benchmarks.measuring import Result, cpu_seconds, expect, medians
from benchmarks.sinks import Sink
from benchmarks.workload import SPANS_IN_A_REQUEST, Workload, baseline
from tests.support.processes import free_port, wait_until

REPETITIONS = 100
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


def p99_latency(spans_per_second: float) -> float:
    """Return the 99th percentile of the time to acknowledge a request, in milliseconds."""
    workload = Workload()
    requests = list(islice(workload.requests(), TIMED_REQUESTS))
    with Sink() as sink, serving(sink) as serve, client("http", serve.http) as send:
        times = list(send_steadily(send, requests, workload.spans / len(requests) / spans_per_second))
        serve.stop()
    expect("calls", sink.calls, workload.calls)
    return quantiles(times, n=100)[-1] * 1000


def run(rounds: int) -> Iterator[Result]:
    workload = Workload(REPETITIONS)
    requests = list(workload.requests())
    trials = {"baseline": partial(baseline, requests), "rotel": partial(rotel_rate, workload, requests)}
    got = medians(
        rounds,
        trials
        | {protocol: partial(serve_rate, protocol, workload, requests) for protocol in ("grpc", "http")},
    )
    reference = (got["baseline"], "for the baseline")
    for what, trial, goal in (
        ("`serve` over gRPC, with its disk queue and masking", "grpc", 0.3),
        ("The same, over HTTP", "http", 0.3),
        ("rotel, an OTLP collector that only forwards the spans", "rotel", None),
    ):
        yield Result(what, got[trial], reference=reference, at_least=goal)
    latency = medians(rounds, {"p99": partial(p99_latency, got["http"] / 2)})["p99"]
    sentence = (
        f"At half of its HTTP rate above, `serve` acknowledges a request of {SPANS_IN_A_REQUEST} spans "
        "within {} at the 99th percentile."
    )
    yield Result(sentence, latency, "ms", at_most=150)
