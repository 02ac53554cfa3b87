"""The recordings as they would arrive live: over HTTP, a span at a time, late and in the SDK's rhythm."""

import random

import httpx
import pytest

from tests.conformance.live import arrivals
from tests.sources.server.harness import PROTOBUF, RunningReceiver
from tests.support.clocked import clocked
from tests.support.otlp_requests import otlp_request
from tests.support.translating import CASES, RECORDINGS, SECOND, read_case, steps_of, translate


@pytest.mark.parametrize("folder", RECORDINGS + CASES, ids=lambda folder: folder.name)
def test_a_span_at_a_time_gives_the_same_calls(folder, tmp_path):
    batch = read_case(folder)
    timeline = arrivals(batch, random.Random(folder.name))
    with (
        clocked(tmp_path) as live,
        RunningReceiver(intake=live.pipeline) as served,
        httpx.Client(trust_env=False) as http,
    ):
        served.run(served.receiver.start()).result()
        before = timeline[0][0]
        for time, signal, one in timeline:
            live.wait((time - before) / SECOND)
            before = time
            url = f"http://{served.addresses['http']}/v1/{signal}"
            http.post(url, content=otlp_request(one), headers={"Content-Type": PROTOBUF}).raise_for_status()
        live.wait(601)
        live.wait(1800)
    converted = translate(batch, to="cylestio-local").payloads
    assert steps_of(live.stored) == steps_of(converted)
    assert sorted(live.names) == sorted(event["name"] for event in converted)
