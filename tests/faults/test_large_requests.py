"""What the default limits accept runs in a container of 512 MiB."""

import sys

import pytest

from spanferry.settings.values import MIB
from tests.faults.large_requests import PROSE, peak_memory, send_at_once
from tests.storage.service import Service
from tests.storage.traffic import call

pytestmark = [pytest.mark.system, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]


@pytest.mark.timeout(900)
@pytest.mark.parametrize(
    ("shape", "protocol", "clients"),
    [("long calls", "json", 2), ("the largest calls in one trace", "protobuf", 1), ("one call", "grpc", 1)],
)
def test_the_largest_requests(folder, shape, protocol, clients):
    peak, made, delivered = send_at_once(folder, shape, protocol, clients)
    assert delivered == made
    assert peak < 512 * MIB


def test_a_restart_holds_no_more_of_the_stored_spans_than_may_wait(folder, bolt):
    bolt.record = False
    with Service(folder, bolt, assembly={"max_waiting_size": 1024 * MIB}) as service:
        idle = peak_memory(service)
        for first in range(0, 1500, 10):  # 160 MB
            service.send([call(first + n, text=PROSE * 2000) for n in range(10)])
        service.processors["assembly"] |= {"max_waiting_size": 8 * MIB, "idle_wait": 1}
        service.restart()
        service.wait_for("events_sent", 1500)
        assert peak_memory(service) < idle + 100 * MIB
