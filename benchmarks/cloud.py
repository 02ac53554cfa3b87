"""This measures events a second to a stand-in cloud that takes 50 ms, beside a loop that only posts."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

from benchmarks import application
from benchmarks.measuring import Result, expect, medians
from benchmarks.sinks import Sink
from spanferry.settings.sending import QueueSettings
from tests.support.stand_ins import CylestioCloud

LATENCY = 0.05
CONNECTIONS = QueueSettings().num_consumers
EVENTS = 2 * application.CLOUD_CALLS

# A client for each thread: one that is shared by this many is much slower.
_BARE_LOOP = """
import httpx, sys, time
from concurrent.futures import ThreadPoolExecutor
url, connections, each = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
body, clients = b" " * 600, [httpx.Client(verify=False) for _ in range(connections)]
started = time.monotonic()
with ThreadPoolExecutor(connections) as pool:
    list(pool.map(lambda c: [c.post(url, content=body).raise_for_status() for _ in range(each)], clients))
print(connections * each / (time.monotonic() - started))
"""


def bare_loop() -> float:
    with Sink() as sink:
        sink.latency = LATENCY
        arguments = map(str, (sink.url, CONNECTIONS, EVENTS // CONNECTIONS))
        return float(subprocess.check_output([sys.executable, "-c", _BARE_LOOP, *arguments]))


def events_a_second(sessions: int) -> float:
    with CylestioCloud(latency=LATENCY, record=False) as cloud, patch.dict(os.environ, cloud.environment):
        seconds = application.in_own_process(application.to_the_cloud, str(sessions), cloud.url)
    expect("events", cloud.count, EVENTS + sessions)
    return cloud.count / seconds


def run(rounds: int) -> Iterator[Result]:
    trials = {"bare": bare_loop, "many": partial(events_a_second, 500), "one": partial(events_a_second, 1)}
    got = medians(rounds, trials)
    yield Result("500 sessions", got["many"], reference=got["bare"], at_least=0.8)
    yield Result("One session", got["one"], reference=got["bare"], at_least=0.8)
