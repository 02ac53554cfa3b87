"""`spanferry send` against the real Local Server."""

import time

import pytest

from tests.sources.files import traces
from tests.support.local_server import local_server  # noqa: F401
from tests.support.processes import run_spanferry, wait_until

pytestmark = pytest.mark.system


def test_a_killed_run_and_two_more_count_each_call_once(local_server, start_send, tmp_path):  # noqa: F811
    yesterday = time.time() - traces.START.timestamp() - 86_400
    calls = [traces.call(n, at=yesterday + 2 * n, session=f"s-{n % 3}") for n in range(1, 41)]
    arguments = (
        traces.write(tmp_path / "f", traces.request(calls)),
        "--to",
        f"cylestio-local={local_server.url}",
    )
    first = start_send(*arguments)
    wait_until(lambda: local_server.get("/v1/telemetry/events?limit=1"))
    first.kill()
    first.wait()

    assert run_spanferry("send", *arguments).returncode == 0
    assert "0 events sent" in run_spanferry("send", *arguments).stderr

    total = local_server.get("/v1/metrics/llm/analytics")["total"]
    assert (total["request_count"], total["token_count_input"]) == (40, sum(range(101, 141)))
    assert len(local_server.get("/v1/telemetry/events?limit=1000")) == 2 * (40 + 3)
