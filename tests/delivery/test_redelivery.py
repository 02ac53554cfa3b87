"""The Local Server gets each event exactly once. Others get it again only if it was in flight."""

import subprocess
import sys
from contextlib import closing, contextmanager

import pytest

from spanferry.destinations.cylestio_local.settings import CylestioLocalSettings
from spanferry.diagnostics import metrics
from tests.delivery.order import duplicates, order_violations
from tests.delivery.rig import QUICK, Rig, conversation, leave_queued
from tests.support.local_server import local_server  # noqa: F401
from tests.support.processes import ROOT, wait_until
from tests.support.stand_ins import CylestioLocal, Fault

SENDER = """
import pathlib, sys, time
from spanferry.destinations.cylestio.settings import CylestioSettings
from spanferry.destinations.cylestio_local.settings import CylestioLocalSettings
from spanferry.settings.sending import QueueSettings
from spanferry.settings.values import Secret
from tests.delivery.rig import Rig
from tests.support.stand_ins import ACCESS_KEY

folder, name, url, *auth = sys.argv[1:]
if auth:
    queue = QueueSettings(num_consumers=8)
    settings = CylestioSettings(
        endpoint=url, auth_url=auth[0], access_key=Secret(ACCESS_KEY), sending_queue=queue
    )
else:
    settings = CylestioLocalSettings(endpoint=url)
Rig(pathlib.Path(folder), {name: settings})
time.sleep(300)
"""


@contextmanager
def sender_killed_on_exit(*arguments):
    with subprocess.Popen([sys.executable, "-c", SENDER, *map(str, arguments)], cwd=ROOT) as process:
        try:
            yield
        finally:
            process.kill()


@pytest.mark.parametrize(
    "fault",
    [Fault(drop="after"), Fault(drop="before"), Fault(500, store=True), Fault(504, store=True)],
    ids=["answer lost", "request lost", "500", "504"],
)
def test_the_local_server_is_asked_what_it_has_after_an_unknown_outcome(start, local, fault):
    local.script(fault)
    rig = start(local)
    rig.put(conversation(local, calls=10))
    rig.drain()
    assert (len(local.stored), duplicates(local.stored), order_violations(local.stored)) == (22, 0, [])
    assert rig.total(metrics.EVENTS_SENT) == 22


def test_a_batch_that_is_finished_after_its_time_out_is_not_sent_again(start, local):
    local.event_time = 0.1
    rig = start(local, timeout=0.5)
    rig.put(conversation(local, calls=4))
    rig.drain()
    assert rig.total(metrics.EVENTS_RETRIED) >= 8
    assert (len(local.stored), duplicates(local.stored), order_violations(local.stored)) == (10, 0, [])


def test_nothing_is_sent_again_while_reading_back_fails(start, local):
    local.script(Fault(drop="after"), None, Fault(400), None, Fault(503), None, Fault(404))
    rig = start(local)
    rig.put(conversation(local))
    rig.drain()
    assert (len(local.stored), rig.total(metrics.EVENTS_DEAD)) == (8, 0)


def test_a_kill_in_the_middle_of_a_batch_repeats_nothing_to_the_local_server(start, folder, local):
    local.event_time = 0.01
    leave_queued(folder, local, conversation(local, calls=30))
    with sender_killed_on_exit(folder, "cylestio-local", local.url):
        wait_until(lambda: local.count > 12, interval=0.002)
    start(local).drain()
    assert (len(local.stored), duplicates(local.stored), order_violations(local.stored)) == (62, 0, [])


def test_a_kill_repeats_only_what_was_in_flight_to_the_cloud(start, folder, cloud):
    cloud.latency = 0.005
    leave_queued(folder, cloud, [each for n in range(20) for each in conversation(cloud, f"s-{n}", calls=9)])
    with sender_killed_on_exit(folder, "cylestio", cloud.url, cloud.auth.url):
        wait_until(lambda: cloud.count > 150, interval=0.002)
    start(cloud).drain()
    assert duplicates(cloud.stored) <= 8
    assert (len(cloud.stored) - duplicates(cloud.stored), order_violations(cloud.stored)) == (400, [])


def test_a_lost_answer_repeats_one_event_to_the_cloud(start, cloud):
    cloud.script(None, None, Fault(drop="after"))
    rig = start(cloud)
    rig.put(conversation(cloud))
    rig.drain()
    assert (len(cloud.stored), duplicates(cloud.stored)) == (9, 1)


@pytest.mark.system
def test_the_real_local_server_gets_each_event_once_through_a_kill_and_time_outs(folder, local_server):  # noqa: F811
    def stored():
        return local_server.get("/v1/telemetry/events?limit=1000")

    queued = conversation(CylestioLocal(), calls=40)
    leave_queued(folder, CylestioLocal(), queued)
    with sender_killed_on_exit(folder, "cylestio-local", local_server.url):
        wait_until(stored)
    settings = CylestioLocalSettings(endpoint=local_server.url, timeout=1.0, **QUICK)
    with closing(Rig(folder, {"cylestio-local": settings})) as rig:
        rig.drain()
    assert (len(stored()), duplicates(stored())) == (82, 0)
    assert local_server.get("/v1/metrics/llm/analytics")["total"]["request_count"] == 40
