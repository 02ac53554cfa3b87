"""Order holds where it matters, and nowhere else."""

import random

import pytest

from spanferry.delivery import send_window
from spanferry.diagnostics import metrics
from spanferry.model.calls import Context
from tests.delivery.order import duplicates, order_violations
from tests.delivery.rig import conversation, name_of
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault
from tests.support.stand_ins_events import call, payloads


@pytest.mark.parametrize("durable", [True, False], ids=["disk", "memory"])
@pytest.mark.parametrize("destination", ["cloud", "local"])
def test_order_holds_through_uneven_delays_and_errors(request, start, folder, destination, durable):
    server = request.getfixturevalue(destination)
    rng = random.Random(7)
    faults = [Fault(503), Fault(429), *[Fault(delay=n / 1000) for n in range(18)]]
    server.fault = lambda _: rng.choice(faults)
    rig = start(server, folder=folder if durable else None)
    for n in range(24):  # each session is closed and opened again
        rig.put(conversation(server, f"s-{n % 8}", calls=4))
    rig.drain()
    assert (len(server.stored), duplicates(server.stored), order_violations(server.stored)) == (240, 0, [])


def test_a_slow_call_holds_up_only_its_own_end_and_the_sessions(start, cloud):
    queued = conversation(cloud, calls=20)
    cloud.fault = lambda request: Fault(delay=600) if request.body == queued[1].body else None
    rig = start(cloud)
    rig.put(queued + conversation(cloud, "s-2"))
    wait_until(lambda: rig.total(metrics.EVENTS_SENT) == 42 + 8 - 3)
    sent = {request.body for request in cloud.requests}
    assert [payload for payload in queued if payload.body not in sent] == [queued[2], queued[-1]]


def test_a_new_decks_first_sample_goes_alone_and_the_rest_together(start, bolt):
    bolt.latency = 0.02
    rig = start(bolt)
    rig.put(conversation(bolt, calls=40))
    rig.drain()
    assert (len(bolt.stored), len(bolt.decks)) == (40, 1)
    assert bolt.most_at_once >= 4


def test_a_deck_that_the_window_has_forgotten_starts_alone_again(start, bolt, monkeypatch):
    monkeypatch.setattr(send_window, "_MAX_ACCEPTED_KEYS", 1)
    rig = start(bolt)
    for deck in ("a", "b"):
        rig.put(payloads(name_of(bolt), *[call(context=Context(deck=deck)) for _ in range(3)]))
        rig.drain()
    assert (len(bolt.stored), bolt.decks) == (6, ["a", "b"])
    bolt.fault = Fault(delay=600)
    rig.put(payloads(name_of(bolt), *[call(context=Context(deck=deck)) for deck in "aab"]))
    wait_until(lambda: len(bolt.requests) >= 8)
    assert not rig.sender.flush(0.05)
    assert sorted(request.json()["bfMetadata"]["deckId"] for request in bolt.requests[6:]) == ["a", "b"]


def test_the_order_check_finds_each_violation():
    def check(*names):
        return order_violations(
            {"trace_id": "t", "span_id": str(n), "name": name, "session_id": "s"} for n, name in names
        )

    opens, closes = (0, "session.start"), (9, "session.end")
    begins, ends = (1, "llm.call.start"), (1, "llm.call.finish")
    assert check(opens, begins, opens, ends, closes, ends) == []
    assert check(begins, opens) == ["llm.call.start 1 came while s was not open"]
    assert check(opens, ends, begins) == ["llm.call.finish 1 came before its start"]
    assert check(opens, begins, closes, ends) == ["llm.call.finish 1 came while s was not open"]
    assert check(opens, (2, "session.start")) == ["s was opened twice"]
