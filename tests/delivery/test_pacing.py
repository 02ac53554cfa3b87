"""Batches and concurrency follow what the destination can take."""

import threading
import time
from random import Random
from statistics import median

import pytest

from spanferry.delivery.pacing import AdaptiveConcurrency, backoff
from spanferry.settings.sending import BatchSettings, QueueSettings, RetrySettings
from tests.delivery.rig import TIMEOUT, conversation
from tests.support.processes import wait_until
from tests.support.stand_ins import CylestioCloud, Fault


def batching(**limits):
    return {"sending_queue": QueueSettings(batch=BatchSettings(**limits))}


def batch_sizes(local):
    return [len(request.json()["events"]) for request in local.requests if request.method == "POST"]


def test_batches_are_cut_by_count(start, local):
    rig = start(local, **batching(max_size=50))
    rig.put(conversation(local, calls=200))
    rig.drain()
    assert (max(batch_sizes(local)), local.count) == (50, 402)


def test_batches_are_cut_by_bytes(start, local):
    rig = start(local, **batching(max_bytes=10_000))
    rig.put(conversation(local, calls=50))
    rig.drain()
    assert 8_000 < max(len(request.body) for request in local.requests) < 10_100
    assert local.count == 102


def test_a_small_batch_waits_for_more_and_then_is_sent_by_itself(start, local):
    rig = start(local, **batching(flush_timeout=0.5))
    began = time.monotonic()
    rig.put(conversation(local, calls=1))
    wait_until(lambda: local.count == 4)
    assert time.monotonic() - began >= 0.5


def test_a_flush_sends_what_is_lingering_as_one_batch(start, local):
    rig = start(local, **batching(flush_timeout=600))
    for payload in conversation(local, calls=2):
        rig.put([payload])
    assert rig.sender.flush(TIMEOUT)
    assert batch_sizes(local) == [6]


def test_a_slow_server_gets_batches_that_it_stores_well_within_the_time_out(start, local):
    local.event_time = 0.02
    rig = start(local, timeout=2.4)
    rig.put(conversation(local, calls=35))
    rig.drain()
    assert max(batch_sizes(local)) <= 20
    assert local.count == 72


def test_one_busy_session_grows_to_every_connection_that_is_allowed(start, cloud):
    cloud.latency = 0.2
    rig = start(cloud, sending_queue=QueueSettings(num_consumers=16))
    rig.put(conversation(cloud, calls=50))
    rig.drain()
    assert cloud.most_at_once == cloud.connections == 16


class LimitedCloud(CylestioCloud):
    """This stand-in answers 429 to what is beyond six requests at once."""

    slots = threading.Semaphore(6)

    def handle(self, request):
        if not self.slots.acquire(blocking=False):
            return 429, {}
        time.sleep(0.02)
        self.slots.release()
        return super().handle(request)


def test_concurrency_stays_near_what_a_destination_allows(start):
    with LimitedCloud() as cloud:
        rig = start(cloud)
        rig.put(conversation(cloud, calls=150))
        rig.drain()
    assert cloud.count == 302
    assert len(cloud.requests) < 302 * 1.25


class DegradingCloud(CylestioCloud):
    """This stand-in keeps up with any load until `fault_at_load` is set.

    `loads` has the number of requests at once, over time.
    """

    def __init__(self):
        super().__init__(latency=0.1)
        self.fault_at_load = lambda load: None
        self.loads = []
        self.fault = self._note_load

    def _note_load(self, _request):
        self.loads.append(self._at_once + 1)
        return self.fault_at_load(self.loads[-1])


@pytest.mark.parametrize(
    "fault_at_load",
    [
        lambda load: Fault(429) if load > 6 else None,
        lambda load, random=Random(1): Fault(500) if load > 6 and random.random() < 0.5 else None,  # noqa: B008
        lambda load: Fault(delay=0.05 * max(load - 6, 0)),
    ],
    ids=["429", "errors", "latency"],
)
def test_connections_grow_while_the_destination_keeps_up_and_shrink_when_it_does_not(start, fault_at_load):
    with DegradingCloud() as cloud:
        rig = start(cloud, sending_queue=QueueSettings(num_consumers=32))
        rig.put(conversation(cloud, calls=5000))
        wait_until(lambda: cloud.most_at_once == 32)
        cloud.fault_at_load, onset = fault_at_load, len(cloud.loads)
        wait_until(lambda: len(cloud.loads) > onset + 100 and median(cloud.loads[-60:]) <= 14)


def test_an_outage_is_retried_with_one_request_at_a_time(start, cloud):
    cloud.fault = Fault(503, delay=0.01)
    rig = start(cloud)
    rig.put(payload for n in range(20) for payload in conversation(cloud, f"s-{n}"))
    wait_until(lambda: rig.problem and sum(request.status is not None for request in cloud.requests) > 8)
    cloud.most_at_once, before = 0, len(cloud.requests)
    wait_until(lambda: len(cloud.requests) > before + 10)
    assert cloud.most_at_once == 1


def limits_over_time(concurrency, rounds, latency, failing=lambda n: False, now=0.0):
    """Drive it as a sender with a backlog would, against a destination whose latency depends on the load."""
    limits = []
    for _ in range(rounds):
        limits.append(limit := concurrency.limit)
        concurrency.note_in_flight(limit)
        started, now = now, now + latency(limit)
        for n in range(limit):
            concurrency.note_result(started, now, size=1, failed=failing(n))
    return limits


def test_concurrency_doubles_while_the_destination_keeps_up():
    assert limits_over_time(AdaptiveConcurrency(64), 7, lambda _: 0.05) == [4, 8, 16, 32, 64, 64, 64]


def test_concurrency_shrinks_when_latency_rises():
    limits = limits_over_time(AdaptiveConcurrency(64), 200, lambda load: 0.05 * max(1, load / 8))
    assert 8 <= min(limits[10:]) <= max(limits[10:]) <= 24


def test_concurrency_shrinks_on_errors_and_grows_again():
    concurrency = AdaptiveConcurrency(64)
    limits_over_time(concurrency, 10, lambda _: 0.05)
    assert limits_over_time(concurrency, 10, lambda _: 0.05, lambda n: n % 3 == 0, now=10)[-1] <= 4
    assert limits_over_time(concurrency, 40, lambda _: 0.05, now=20)[-1] == 64


def test_concurrency_recovers_when_the_destination_has_become_slower_at_any_load():
    concurrency = AdaptiveConcurrency(64)
    limits_over_time(concurrency, 10, lambda _: 0.05)
    assert limits_over_time(concurrency, 60, lambda _: 0.5, now=10)[-1] == 64


def test_backoff_is_jittered_and_capped():
    waits = [backoff(RetrySettings(), 10_000) for _ in range(50)]
    assert 15 <= min(waits) < max(waits) <= 30
