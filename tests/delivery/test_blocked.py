"""A payload that a gateway blocks becomes a dead letter. Load and wrong credentials make none."""

import json
import random
import time

import pytest

from spanferry.delivery import send_window
from spanferry.diagnostics import metrics
from spanferry.settings.sending import RetrySettings
from tests.delivery.order import order_violations
from tests.delivery.rig import conversation, fail_on, leave_queued
from tests.storage.inspection import stored_dead_letters
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault

BLOCKS = {
    **{str(status): Fault(status) for status in (403, 406, 408, 429, 503)},
    "429 with Retry-After": Fault(429, retry_after=0.01),
    "a page with 200": Fault(200, body=b"<html>Request rejected</html>"),
    "a page with 400": Fault(400, body=b"<html>Request blocked</html>"),
}


@pytest.mark.parametrize("fault", BLOCKS.values(), ids=BLOCKS)
@pytest.mark.parametrize("destination", ["cloud", "local", "bolt"])
def test_a_blocked_event_is_kept_with_the_reply_and_holds_up_nothing(request, start, destination, fault):
    server = request.getfixturevalue(destination)
    first = conversation(server, calls=6)
    fail_on(server, [first[1]], fault)
    rig = start(server)
    rig.put(first)
    wait_until(lambda: rig.total(metrics.EVENTS_RETRIED) > 3)
    rig.put(later := conversation(server, "s-2", calls=6))
    rig.drain()
    (dead_letter,) = stored_dead_letters(rig.folder, rig.name)
    assert (dead_letter.payload, f"answered {fault.status}" in dead_letter.reason) == (first[1], True)
    assert (len(server.stored), rig.problem) == (len(first + later) - 1, None)


@pytest.mark.parametrize("status", [403, 429])
def test_one_other_payload_that_succeeds_is_enough(start, bolt, status):
    blocked, other = conversation(bolt, calls=2)
    fail_on(bolt, [blocked], Fault(status))
    rig = start(bolt)
    rig.put([blocked])
    wait_until(lambda: rig.total(metrics.EVENTS_RETRIED) > 12)
    assert (rig.dead, bolt.url in rig.problem) == ([], True)
    rig.put([other])
    rig.drain()
    assert (rig.dead, len(bolt.stored), rig.problem) == ([blocked], 1, None)


@pytest.mark.parametrize("destination", ["cloud", "local"])
def test_a_blocked_session_start_is_probed_out_of_order_at_last(request, start, destination):
    server = request.getfixturevalue(destination)
    queued = conversation(server)
    fail_on(server, queued[:1], Fault(403))
    rig = start(server)
    rig.put(queued)
    rig.drain()
    assert (rig.dead, len(server.stored)) == (queued[:1], len(queued) - 1)


def test_a_long_run_of_blocked_calls_holds_up_no_later_one(start, bolt):
    """As when every call of a conversation repeats the text that is blocked."""
    queued = conversation(bolt, calls=100)
    fail_on(bolt, queued[:40], Fault(403))
    rig = start(bolt)
    rig.put(queued)
    rig.drain()
    assert (rig.dead, len(bolt.stored)) == (queued[:40], 60)
    assert len(bolt.requests) < 300


def test_a_blocked_call_that_fills_the_window_holds_up_no_later_one(start, folder, bolt, monkeypatch):
    blocked, other = conversation(bolt, calls=2)
    monkeypatch.setattr(send_window, "MAX_BYTES", len(blocked.body))
    fail_on(bolt, [blocked], Fault(403))
    leave_queued(folder, bolt, [blocked], [other])  # two commits, so that one read does not take both
    rig = start(bolt)
    rig.drain()
    assert (rig.dead, bolt.stored) == ([blocked], [json.loads(other.body)])


@pytest.mark.parametrize("status", [401, 403])
def test_credentials_that_stop_working_in_mid_stream_keep_everything(start, bolt, status):
    bolt.fault = lambda _: Fault(status) if bolt.count >= 10 else None
    rig = start(bolt)
    rig.put(conversation(bolt, calls=40))
    wait_until(lambda: rig.total(metrics.EVENTS_RETRIED) > 150)
    assert (rig.dead, "BF_API_KEY" in rig.problem) == ([], True)
    bolt.fault = None
    rig.drain()
    assert (rig.dead, len(bolt.stored)) == ([], 40)


@pytest.mark.parametrize("tells_when", [True, False])
@pytest.mark.parametrize(("burst", "period"), [(1, 0.05), (1, 0.2), (5, 0.3)])
def test_a_rate_limit_makes_no_dead_letter(start, bolt, burst, period, tells_when):
    accepted_at = []

    def limit(_):
        now = time.monotonic()
        if len(accepted_at) >= burst and now < accepted_at[-burst] + period:
            return Fault(
                429, retry_after=round(accepted_at[-burst] + period - now, 3) if tells_when else None
            )
        return accepted_at.append(now)

    bolt.fault = limit
    rig = start(bolt, retry_on_failure=RetrySettings(initial_interval=0.01, max_interval=0.5))
    rig.put(conversation(bolt, calls=12))
    rig.drain()
    assert (rig.dead, len(bolt.stored)) == ([], 12)


@pytest.mark.parametrize("share", [0.1, 0.3, 0.5])
def test_random_overload_makes_no_dead_letter(start, cloud, share):
    rng = random.Random(share)
    cloud.fault = lambda _: Fault(rng.choice([429, 503])) if rng.random() < share else None
    rig = start(cloud)
    rig.put(payload for n in range(30) for payload in conversation(cloud, f"s-{n}"))
    rig.drain()
    assert (len(cloud.stored), order_violations(cloud.stored)) == (240, [])
