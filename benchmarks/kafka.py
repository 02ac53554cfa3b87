"""What Kafka adds to the cost of a span, and how evenly two replicas share the work."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import cycle
from pathlib import Path
from statistics import median

from benchmarks.load_generator import client
from benchmarks.measuring import Result, cpu_seconds, expect, medians
from benchmarks.serve import REPETITIONS, serve_rate
from benchmarks.sinks import Sink
from benchmarks.workload import Workload
from tests.support.brokers import RealCluster, Tansu
from tests.support.fleet import Fleet
from tests.support.processes import wait_until

PARTITIONS = 12
USUAL_CLIENT = {"fetch.wait.max.ms": "500"}  # the tests' fleets poll more eagerly
COST = "µs"


def run_fleet(size: int, workload: Workload, requests: list[bytes]) -> list[float]:
    """Return each replica's CPU in microseconds per span of the whole workload, without the broker's."""
    with ExitStack() as stack:
        broker = stack.enter_context(RealCluster() if os.environ.get("SPANFERRY_TEST_KAFKA") else Tansu())
        folder, sink = Path(stack.enter_context(tempfile.TemporaryDirectory())), stack.enter_context(Sink())
        fleet = stack.enter_context(
            Fleet(broker, folder, sink, partitions=PARTITIONS, client=USUAL_CLIENT, processors={})
        )
        replicas = fleet.grow(size)
        fleet.wait_for_balance()
        senders = cycle([stack.enter_context(client("http", replica.http)) for replica in replicas])
        before = [cpu_seconds(replica.process.pid) for replica in replicas]
        for request, send in zip(requests, senders, strict=False):
            send(request)
        wait_until(lambda: sink.calls >= workload.calls, timeout=300)
        wait_until(lambda: not fleet.total("kafka_consumer_lag"), timeout=300, interval=0.5)
        spent = [
            cpu_seconds(replica.process.pid) - start for replica, start in zip(replicas, before, strict=True)
        ]
    expect("calls", sink.calls, workload.calls)
    return [seconds / workload.spans * 1e6 for seconds in spent]


def run(rounds: int) -> Iterator[Result]:
    workload = Workload(REPETITIONS)
    requests = list(workload.requests())
    pairs: list[list[float]] = []

    def cost(size: int) -> float:
        done = run_fleet(size, workload, requests)
        if size == 2:
            pairs.append(done)
        return sum(done)

    trials = {"alone": lambda: 1e6 / serve_rate("http", workload, requests)}
    got = medians(rounds, trials | {"one": partial(cost, 1), "two": partial(cost, 2)})
    reference = got["alone"]
    yield Result("One replica", got["one"], COST, reference)
    yield Result("Two replicas, added together", got["two"], COST, reference)
    share = median(100 * max(each) / sum(each) for each in pairs)
    yield Result("The busier of the two replicas used {} of their CPU time.", share, "%", at_most=55)
