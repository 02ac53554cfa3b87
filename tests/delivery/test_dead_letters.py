"""An event that is at fault becomes a dead letter, and no other does."""

import random

import pytest

from spanferry.delivery import send_window
from spanferry.diagnostics import metrics
from spanferry.model.messages import Message
from spanferry.settings.sending import QueueSettings, RetrySettings
from spanferry.settings.values import MIB
from tests.delivery.order import duplicates, order_violations
from tests.delivery.rig import TIMEOUT, conversation, fail_on, name_of
from tests.storage.inspection import stored_dead_letters
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault
from tests.support.stand_ins_events import call, payloads, session


@pytest.mark.parametrize("status", [400, 413, 422, 500])
@pytest.mark.parametrize("destination", ["cloud", "local", "bolt"])
def test_a_bad_event_is_kept_with_the_reply_and_holds_up_nothing(request, start, destination, status):
    server = request.getfixturevalue(destination)
    queued = conversation(server, calls=20)
    fail_on(server, [queued[5]], Fault(status, body={"detail": "not this one"}))
    rig = start(server)
    rig.put(queued)
    rig.drain()
    (dead_letter,) = stored_dead_letters(rig.folder, rig.name)
    assert dead_letter.payload == queued[5]
    assert f"answered {status}" in dead_letter.reason
    assert "not this one" in dead_letter.reason
    assert len(server.stored) == rig.total(metrics.EVENTS_SENT) == len(queued) - 1
    assert (rig.total(metrics.EVENTS_DEAD), rig.problem) == (1, None)
    assert any("spanferry queue retry" in hint for hint in rig.diagnostics.hints())


@pytest.mark.parametrize("position", range(4), ids=["start", "call", "finish", "end"])
@pytest.mark.parametrize("destination", ["cloud", "local"])
def test_a_failing_event_is_told_apart_in_any_place_of_a_session(request, start, destination, position):
    server = request.getfixturevalue(destination)
    queued = conversation(server, calls=1)
    fail_on(server, [queued[position]], Fault(500))
    rig = start(server)
    rig.put(queued)
    if position == 3:  # nothing comes after it, so only other traffic can show that the server works
        wait_until(lambda: rig.total(metrics.EVENTS_RETRIED) > 30)
        assert rig.total(metrics.EVENTS_DEAD) == 0
        rig.put(conversation(server, "s-2"))
    rig.drain()
    assert rig.dead == [queued[position]]


def test_a_decks_failing_first_sample_holds_up_no_other(start, bolt):
    queued = conversation(bolt, calls=6)
    fail_on(bolt, queued[:1], Fault(500))
    rig = start(bolt)
    rig.put(queued)
    rig.drain()
    assert (len(bolt.stored), len(bolt.decks), rig.total(metrics.EVENTS_DEAD)) == (5, 1, 1)


def test_many_failing_events_in_a_row_are_not_taken_for_an_outage(start, cloud):
    queued = conversation(cloud, calls=60)
    bad = queued[1:21:2]
    fail_on(cloud, bad, Fault(500))
    rig = start(cloud)
    rig.put(queued)
    rig.drain()
    assert rig.dead == bad


@pytest.mark.parametrize("destination", ["cloud", "bolt"])
def test_failing_events_that_fill_the_window_hold_up_nothing(request, start, destination, monkeypatch):
    monkeypatch.setattr(send_window, "MAX_BYTES", 2 * MIB)
    server = request.getfixturevalue(destination)
    huge = [call(messages=[Message("user", "x" * 2 * MIB)]) for _ in range(2)]
    queued = payloads(name_of(server), *session(*huge)) + conversation(server, "s-2")
    server.fault = lambda request: Fault(500) if len(request.body) > MIB else None
    rig = start(server)
    rig.put(queued)
    rig.drain()
    assert len(server.stored) == len(queued) - 2
    assert [
        len(dead_letter.payload.body) > MIB for dead_letter in stored_dead_letters(rig.folder, rig.name)
    ] == [
        True,
        True,
    ]


def test_an_event_that_always_drops_the_connection_becomes_a_dead_letter(start, cloud):
    queued = conversation(cloud, calls=10)
    fail_on(cloud, [queued[4]], Fault(drop="before"))
    rig = start(cloud)
    rig.put(queued)
    rig.drain()
    assert rig.dead == [queued[4]]


@pytest.mark.parametrize("share", [0.1, 0.3, 0.5])
def test_random_server_errors_make_no_dead_letter(start, cloud, share):
    rng = random.Random(share)
    cloud.fault = lambda _: Fault(500) if rng.random() < share else None
    rig = start(cloud)
    rig.put(payload for n in range(30) for payload in conversation(cloud, f"s-{n}"))
    rig.drain()
    assert (len(cloud.stored), order_violations(cloud.stored)) == (240, [])


def test_an_old_random_error_no_longer_delays_a_dead_letter(start, bolt):
    """While it counted, the failing call would be sent five times."""
    first, *others, bad, last = conversation(bolt, calls=403)
    fail_on(bolt, [bad], Fault(500))
    bolt.script(Fault(500))
    only_on_flush = RetrySettings(initial_interval=600, max_interval=600, max_failures=1)
    rig = start(bolt, retry_on_failure=only_on_flush, sending_queue=QueueSettings(num_consumers=1))
    rig.put([first, *others, bad, last])
    wait_until(lambda: rig.total(metrics.EVENTS_RETRIED))
    rig.sender.flush(0)
    wait_until(lambda: rig.total(metrics.EVENTS_SENT) == 402)
    rig.sender.flush(TIMEOUT)
    assert (rig.dead, len(bolt.stored)) == ([bad], 402)
    assert [request.body for request in bolt.requests].count(bad.body) == 2


def test_a_call_that_the_destination_ignores_is_neither_sent_again_nor_a_dead_letter(start, bolt):
    rig = start(bolt)
    rig.put(payloads(name_of(bolt), call(messages=[], choices=[]), call()))
    assert rig.sender.flush(TIMEOUT)
    assert (len(bolt.requests), len(bolt.ignored), len(bolt.stored), rig.dead) == (2, 1, 1, [])
    assert (rig.total(metrics.EVENTS_IGNORED), rig.total(metrics.EVENTS_SENT)) == (1, 1)


def test_the_events_that_a_receipt_lists_are_dead_and_the_rest_are_not_sent_again(start, local):
    local.refuse = lambda event: "no finishes today" if event["name"] == "llm.call.finish" else None
    rig = start(local)
    rig.put(conversation(local))
    rig.drain()
    dead = stored_dead_letters(rig.folder, rig.name)
    assert [(each.payload.kind, each.reason) for each in dead] == [
        ("llm.call.finish", "no finishes today")
    ] * 3
    assert (len(local.stored), len(local.requests)) == (5, 1)


def test_a_413_splits_the_batch_and_later_batches_stay_small(start, local):
    local.fault = lambda request: Fault(413) if len(request.body) > 20_000 else None
    rig = start(local)
    rig.put(conversation(local, calls=200))
    rig.drain()
    assert (len(local.stored), duplicates(local.stored), order_violations(local.stored)) == (402, 0, [])
    statuses = [request.status for request in local.requests]
    assert 0 < statuses.count(413) < statuses.count(201) / 2


def test_without_a_state_folder_a_dead_letter_is_logged_and_the_flush_says_so(start, cloud, caplog):
    queued = conversation(cloud)
    fail_on(cloud, [queued[2]], Fault(400, body={"detail": "not this one"}))
    rig = start(cloud, folder=None)
    rig.put(queued)
    assert not rig.sender.flush(TIMEOUT)
    assert "not this one" in caplog.text
    rig.put(conversation(cloud, "s-2"))
    assert rig.sender.flush(TIMEOUT)
    assert len(cloud.stored) == 15


@pytest.mark.parametrize(("status", "said"), [(400, "a dead letter: "), (503, "answered 503")])
def test_a_failure_that_has_passed_stays_as_the_last_error(start, cloud, status, said):
    cloud.script(Fault(status))
    rig = start(cloud)
    rig.put(conversation(cloud))
    rig.drain()
    assert rig.problem is None
    assert said in rig.diagnostics.last_errors()[rig.name].text
