"""These tests check the exchange and renewal of the Cylestio cloud's token."""

import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from spanferry.destinations.cylestio import tokens
from spanferry.model.payloads import Verdict
from spanferry.settings.values import Secret
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault
from tests.support.stand_ins_events import one_payload


@pytest.fixture
def send(cloud, connect):
    client = connect(cloud.settings())
    return lambda _=None: client.send(one_payload(cloud))


@pytest.fixture
def clock(monkeypatch):
    """Return the clock by which tokens age, for the test to move."""
    clock = SimpleNamespace(now=0.0, time=time.time, monotonic=lambda: clock.now)
    monkeypatch.setattr(tokens, "time", clock)
    return clock


def at_once(send, threads=32):
    with ThreadPoolExecutor(threads) as pool:
        return {result.verdict for result in pool.map(send, range(threads))}


def test_all_threads_share_one_exchange_and_one_renewal(cloud, send):
    cloud.auth.latency = 0.1
    assert at_once(send) == {Verdict.ACCEPTED}
    assert len(cloud.auth.requests) == 1
    cloud.expire_tokens()
    assert at_once(send) == {Verdict.ACCEPTED}
    assert (len(cloud.auth.requests), len(cloud.stored)) == (2, 64)


def test_threads_that_wait_share_a_failed_exchange(cloud, send):
    cloud.auth.fault = Fault(503, delay=1)
    assert at_once(send, 8) == {Verdict.UNREACHABLE}
    assert len(cloud.auth.requests) < 8


def test_a_token_is_renewed_before_it_expires(cloud, send, clock):
    for clock.now, exchanges in [(0, 1), (500, 1), (571, 2), (580, 2)]:
        assert send().verdict is Verdict.ACCEPTED
        assert len(cloud.auth.requests) == exchanges
    assert [request.status for request in cloud.requests] == [201] * 4


def test_a_short_lived_token_serves_half_its_life(cloud, send, clock):
    cloud.auth.lifetime = 28
    for clock.now, exchanges in [(0, 1), (1, 1), (15, 2)]:
        send()
        assert len(cloud.auth.requests) == exchanges


def test_an_early_renewal_holds_up_no_other_thread(cloud, send, clock):
    send()
    clock.now = 571
    cloud.auth.script(Fault(delay=600))
    with ThreadPoolExecutor(1) as pool:
        renewing = pool.submit(send)
        wait_until(lambda: len(cloud.auth.requests) == 2)
        assert send().verdict is Verdict.ACCEPTED
        assert not renewing.done()
        cloud.auth.stop()
    assert renewing.result().verdict is Verdict.ACCEPTED


def test_the_old_token_serves_while_an_early_renewal_fails(cloud, send, clock):
    send()
    cloud.auth.fault = Fault(429, retry_after=10)
    for clock.now, exchanges in [(571, 2), (575, 2), (582, 3)]:
        assert send().verdict is Verdict.ACCEPTED
        assert len(cloud.auth.requests) == exchanges
    clock.now = 601
    result = send()
    assert (result.verdict, result.retry_after) == (Verdict.THROTTLED, 10)


@pytest.mark.parametrize("status", [401, 403])
def test_a_refused_token_is_replaced_once(cloud, send, status):
    cloud.script(Fault(status))
    assert send().verdict is Verdict.ACCEPTED
    first, second = (request.headers["authorization"] for request in cloud.requests)
    assert first != second

    cloud.fault = Fault(status)
    result = send()
    assert result.verdict is Verdict.MISCONFIGURED
    assert "CYLESTIO_ACCESS_KEY" in result.detail
    assert len(cloud.requests) == 4


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [
        (Fault(400), Verdict.MISCONFIGURED),
        (Fault(404), Verdict.MISCONFIGURED),
        (Fault(200, body={"other": 1}), Verdict.MISCONFIGURED),
        (Fault(200, body={"sessionJwt": "a\r\nb"}), Verdict.MISCONFIGURED),
        (Fault(429), Verdict.THROTTLED),
        (Fault(500), Verdict.UNREACHABLE),
        (Fault(524), Verdict.UNREACHABLE),
        (Fault(drop="after"), Verdict.UNREACHABLE),
    ],
)
def test_a_failed_exchange_never_blames_the_payload(cloud, send, fault, verdict):
    cloud.auth.script(fault)
    result = send()
    assert (result.verdict, cloud.requests) == (verdict, [])
    assert result.detail.startswith(f"token exchange: {cloud.auth.url}")
    assert send().verdict is Verdict.ACCEPTED


def test_a_wrong_access_key_is_named(cloud, connect):
    client = connect(cloud.settings(access_key=Secret("K2wrong")))
    result = client.send(one_payload(cloud))
    assert result.verdict is Verdict.MISCONFIGURED
    assert "check CYLESTIO_ACCESS_KEY" in result.detail
    assert client.check().problem == result.detail


@pytest.mark.parametrize("token", ["opaque", "a.%%%.c", "a.e30.c", "a.eyJleHAiOjF9.c"])
def test_a_token_that_does_not_tell_its_expiry_is_used_until_refused(cloud, send, token):
    cloud.auth.script(Fault(200, body={"sessionJwt": token}))
    cloud.auth.issued[token] = float("inf")
    assert [send().verdict, send().verdict] == [Verdict.ACCEPTED] * 2
    assert len(cloud.auth.requests) == 1
