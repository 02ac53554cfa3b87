"""A payload is removed from the queue only on the destination's verdict."""

import time

import pytest

from spanferry.diagnostics import metrics
from spanferry.settings.sending import RetrySettings
from tests.delivery.order import duplicates, order_violations
from tests.delivery.rig import TIMEOUT, conversation
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault

OUTAGES = {
    **{str(status): Fault(status) for status in (408, 429, 500, 502, 503, 504)},
    "dropped": Fault(drop="before"),
}
WRONG_SETTINGS = {
    **{str(status): Fault(status) for status in (401, 403, 404, 405)},
    "307": Fault(307, headers={"Location": "/elsewhere"}),
    "200": Fault(200, body=b"<html>Welcome</html>"),
}


@pytest.mark.parametrize("fault", OUTAGES.values(), ids=OUTAGES)
@pytest.mark.parametrize("sessions", [1, 10])
def test_an_outage_is_retried_without_end_and_makes_no_dead_letter(start, cloud, fault, sessions):
    failures = iter(range(40))
    rig = start(cloud)
    problems = []

    def fail_for_long(_):
        problems.append(rig.problem)
        return None if next(failures, None) is None else fault

    cloud.fault = fail_for_long
    rig.put(payload for n in range(sessions) for payload in conversation(cloud, f"s-{n}"))
    rig.drain()
    assert len(cloud.stored) == 8 * sessions
    assert order_violations(cloud.stored) == []
    assert rig.total(metrics.EVENTS_DEAD) == 0
    assert rig.total(metrics.EVENTS_RETRIED) == 40
    assert cloud.url in problems[39]
    assert rig.problem is None


@pytest.mark.parametrize("durable", [True, False], ids=["disk", "memory"])
def test_a_closed_port_is_retried_until_it_opens(start, folder, local, durable):
    local.stop()
    rig = start(local, folder=folder if durable else None)
    rig.put(conversation(local))
    wait_until(lambda: rig.total(metrics.EVENTS_RETRIED) > 8 * 20)
    assert (rig.waiting, local.url in rig.problem) == (8, True)
    local.start()
    rig.drain()
    assert (len(local.stored), rig.total(metrics.EVENTS_SENT), rig.problem) == (8, 8, None)


@pytest.mark.parametrize("status", WRONG_SETTINGS)
@pytest.mark.parametrize("destination", ["cloud", "local", "bolt"])
def test_wrong_credentials_or_a_wrong_address_keep_the_data(request, start, destination, status):
    server = request.getfixturevalue(destination)
    server.fault = WRONG_SETTINGS[status]
    rig = start(server)
    queued = conversation(server)
    rig.put(queued)
    wait_until(lambda: len(server.requests) > 12)
    assert f"answered {status}" in rig.problem
    assert rig.waiting == len(queued)
    server.fault = None
    rig.drain()
    assert (len(server.stored), rig.total(metrics.EVENTS_DEAD), rig.problem) == (len(queued), 0, None)
    assert "/elsewhere" not in {each.path for each in server.requests}


def test_a_revoked_access_key_keeps_the_data(start, cloud):
    keys, cloud.auth.access_keys = cloud.auth.access_keys, set()
    rig = start(cloud)
    rig.put(conversation(cloud))
    assert "CYLESTIO_ACCESS_KEY" in wait_until(lambda: rig.problem)
    cloud.auth.access_keys = keys
    rig.drain()
    assert len(cloud.stored) == 8


def test_many_connections_share_one_renewal_of_an_expired_token(start, cloud):
    cloud.latency = 0.01
    rig = start(cloud)
    rig.put(conversation(cloud, calls=150))
    wait_until(lambda: cloud.count > 60, interval=0.001)
    cloud.expire_tokens()
    rig.drain()
    assert (len(cloud.stored), duplicates(cloud.stored), len(cloud.auth.issued)) == (302, 0, 2)


def arrival_times(server, *faults):
    times, script = [], iter(faults)
    server.fault = lambda _: times.append(time.monotonic()) or next(script, None)
    return times


def test_retry_after_is_honoured_even_by_a_flush(start, local):
    times = arrival_times(local, Fault(429, retry_after=0.4))
    rig = start(local)
    rig.put(conversation(local))
    wait_until(lambda: rig.total(metrics.EVENTS_RETRIED))
    assert rig.sender.flush(TIMEOUT)
    assert times[1] - times[0] >= 0.4


def test_retry_after_is_honoured_even_when_a_probe_is_due(start, cloud):
    """With `max_failures=1`, the third failure of a session's start would send a call out of order."""
    cloud.script(Fault(500), Fault(500), Fault(500, retry_after=600))
    rig = start(cloud, retry_on_failure=RetrySettings(initial_interval=0.005, max_failures=1))
    rig.put(queued := conversation(cloud))
    wait_until(lambda: rig.total(metrics.EVENTS_RETRIED) >= 3)
    assert not rig.sender.flush(0.05)
    assert [request.body for request in cloud.requests] == [queued[0].body] * 3


def test_the_waits_between_tries_double(start, local):
    times = arrival_times(local, *[Fault(503)] * 5)
    rig = start(local, retry_on_failure=RetrySettings(initial_interval=0.02, max_interval=10))
    rig.put(conversation(local))
    rig.drain()
    for n in range(5):
        assert times[n + 1] - times[n] >= 0.01 * 2**n


def test_a_rate_limit_spaces_the_requests(start, cloud):
    rig = start(cloud, requests_per_minute=1200)
    began = time.monotonic()
    rig.put(conversation(cloud))
    assert rig.sender.flush(TIMEOUT)
    assert time.monotonic() - began >= 7 * 0.05


def test_a_destination_that_is_down_holds_up_no_other(start, cloud, local, bolt):
    cloud.fault = Fault(delay=TIMEOUT * 2)
    local.stop()
    rig = start(cloud, local, bolt)
    for server, name in ((cloud, "cylestio"), (local, "cylestio-local"), (bolt, "boltfoundry")):
        rig.put(conversation(server), to=name)
    rig.drain("boltfoundry")
    assert len(bolt.stored) == 3
    assert [rig.store.queue(name).waiting for name in rig.senders] == [8, 8, 0]
