"""With the destination down, the backlog is on the disk and not in memory.

The record of recent traces grows with the traffic up to a limit of its own, backlog or none. The
quick run lowers that limit. `SPANFERRY_TEST_BACKLOG_CALLS=50000 pytest -s` keeps it, and prints the figures.
"""

import os

import psutil
import pytest

from spanferry.settings.values import MIB
from tests.storage.service import Service
from tests.storage.traffic import call, messages, root
from tests.support.stand_ins import Fault

CALLS = int(os.environ.get("SPANFERRY_TEST_BACKLOG_CALLS", 2000))
PROMPT = "A system prompt of an everyday length, which must not stay in memory. " * 30


def trace(number):
    asked = {"gen_ai.input.messages": messages(system=PROMPT, user=f"Question {number}")}
    return [call(number, attributes=asked), root(number)]


@pytest.mark.timeout(3600)
def test_ten_times_the_backlog_costs_little_more_memory(folder, cloud, local):
    cloud.fault = local.fault = Fault(503)
    cloud.record = local.record = False
    exporter = {"sending_queue": {"max_bytes": 8192 * MIB}}
    # The record of recent traces has a bound of its own, which would otherwise be reached only later.
    with Service(
        folder, cloud, local, exporter=exporter, assembly={"max_remembered_spans": CALLS}
    ) as service:
        process, sent, peaks = psutil.Process(service.serve.process.pid), 0, []
        for backlog in (CALLS, 10 * CALLS):
            peak = 0
            while sent < backlog:
                service.send([span for number in range(sent, sent + 100) for span in trace(number)])
                sent += 100
                peak = max(peak, process.memory_info().rss)
            service.wait_for("queue_size", 2 * 4 * sent)
            peaks.append(max(peak, process.memory_info().rss))
            queued = service.metric("queue_bytes")
            print(f"{sent} calls, {queued / 1e6:.0f} MB queued: {peaks[-1] / 1e6:.0f} MB of memory")
    assert peaks[1] <= 1.2 * peaks[0]
    assert peaks[1] < 300e6
