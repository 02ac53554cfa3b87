"""Several replicas, as real processes, against the events of one."""

import random
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count

import httpx
import pytest

from spanferry.model.telemetry import Batch
from tests.runners.kafka.conversations import (
    assert_in_order,
    calls_in,
    finished_calls,
    post,
    repeats,
    session_starts,
    turn,
)
from tests.support.fleet import Fleet, metric
from tests.support.processes import wait_until
from tests.support.stand_ins import CylestioCloud, CylestioLocal
from tests.support.translating import in_any_order, translate

pytestmark = pytest.mark.system


@contextmanager
def traffic(fleet):
    """Send as clients behind a load balancer do, until some replica accepts. Yield the accepted spans."""
    accepted, done = [], threading.Event()

    def send():
        rng = random.Random(1)
        for number in count():
            if done.wait(0.03):
                return
            spans = turn(f"session {number % 20}" if number % 3 else None)
            for piece in (spans[:1], spans[1:]):
                wait_until(lambda: accepts(rng.choice(fleet.running), piece))  # noqa: B023
            accepted.extend(spans)

    def accepts(replica, spans):
        with suppress(httpx.TransportError):
            return post(replica, spans).is_success
        return False

    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(send)
        try:
            yield accepted
        finally:
            done.set()
        sending.result()


def wait_for_more(destination, events=200):
    goal = destination.count + events
    wait_until(lambda: destination.count >= goal, timeout=120)


def wait_for_all(destination, spans):
    """Wait for every call, and for the end of every session that is a trace."""
    traces = {each.trace_id for each in spans if not each.parent_id and not each.attributes}

    def has_all():
        ended = {event["trace_id"] for event in destination.stored if event["name"] == "session.end"}
        return finished_calls(destination.stored) == calls_in(spans) and ended == traces

    wait_until(has_all, timeout=120, interval=0.2)


def test_three_replicas_deliver_the_events_of_one_process(broker, tmp_path):
    turns = [turn(session) for _ in range(3) for session in (None, *"abcdefgh")]
    expected = translate(Batch([each for spans in turns for each in spans]), content="masked").payloads
    processors = {"assembly": {"settle_wait": "2s"}, "sessions": {"idle_timeout": "3s"}}
    with CylestioCloud() as cloud, Fleet(broker, tmp_path, cloud, processors=processors) as fleet:
        replicas = fleet.grow(3)
        fleet.wait_for_balance()
        for index in range(3):  # each replica gets one span of every trace
            post(
                replicas[index],
                [spans[(index + n) % 3] for n, spans in enumerate(turns) if (index + n) % 3 < 2],
            )
        for index in range(3):
            post(replicas[index], [spans[2] for n, spans in enumerate(turns) if (index + n) % 3 == 2])
        wait_until(lambda: cloud.count >= len(expected))
        wait_until(lambda: not fleet.total("kafka_consumer_lag") and not fleet.total("queue_size"))
        assert in_any_order(cloud.stored) == in_any_order(expected)
        assert_in_order(cloud.stored)
        assert all(metric(replica, "calls") and metric(replica, "events_sent") for replica in replicas)


def test_one_replica_is_killed_and_another_added_under_load(broker, tmp_path):
    with CylestioCloud() as cloud, CylestioLocal() as local, Fleet(broker, tmp_path, cloud, local) as fleet:
        victim, _ = fleet.grow(2)
        fleet.wait_for_balance()
        with traffic(fleet) as accepted:
            wait_for_more(cloud)
            victim.kill()
            sent_by_then = cloud.count
            fleet.add()
            fleet.wait_for_balance()
            wait_for_more(cloud)
        for destination in (cloud, local):
            wait_for_all(destination, accepted)
            assert_in_order(destination.stored)
            assert set(session_starts(destination.stored).values()) == {1}
        assert repeats(cloud.stored) < sent_by_then / 2
        assert repeats(local.stored) == 0  # it can be asked what it has


def test_replicas_that_come_and_go_in_good_order_repeat_nothing(tansu, tmp_path):
    with CylestioCloud(latency=0.05) as cloud, Fleet(tansu, tmp_path, cloud) as fleet:
        first = fleet.add()
        with traffic(fleet) as accepted:
            wait_for_more(cloud, 100)
            fleet.add()
            fleet.wait_for_balance()
            wait_for_more(cloud, 100)
            assert first.stop() == 0
        wait_for_all(cloud, accepted)
        assert repeats(cloud.stored) == 0
        assert set(session_starts(cloud.stored).values()) == {1}
        assert_in_order(cloud.stored)


def test_a_frozen_replica_that_wakes_makes_no_event_of_its_own(mock, tmp_path):
    with CylestioCloud() as cloud, Fleet(mock, tmp_path, cloud) as fleet:
        frozen = fleet.add()
        fleet.wait_for_balance()
        turns = [turn(f"session {number}") for number in range(12)]
        post(frozen, [each for spans in turns for each in spans[:2]])
        wait_until(lambda: metric(frozen, "spans_waiting") == 24)
        post(frozen, [spans[2] for spans in turns])
        frozen.process.send_signal(signal.SIGSTOP)
        next_owner = fleet.add()
        wait_until(lambda: cloud.count >= 12 * 5)
        frozen.process.send_signal(signal.SIGCONT)
        fleet.wait_for_balance()
        turns += [turn(f"session {number}") for number in range(12)]
        post(next_owner, [each for spans in turns[12:] for each in spans])
        wait_for_all(cloud, [each for spans in turns for each in spans])
        assert set(session_starts(cloud.stored).values()) == {1}
        assert repeats(cloud.stored) == 0
        wait_until(lambda: frozen.get("/healthz").is_success)
