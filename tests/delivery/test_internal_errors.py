"""An error inside the process, such as an exception or a lack of threads, loses no payload."""

import pytest

from spanferry.delivery import workers
from spanferry.diagnostics import metrics
from tests.delivery.order import duplicates, order_violations
from tests.delivery.rig import TIMEOUT, conversation
from tests.support.processes import wait_until


def raise_once(monkeypatch, target, method):
    """Make the method's next call raise after it has done its work."""
    original = getattr(target, method)

    def raising(*arguments):
        monkeypatch.setattr(target, method, original)
        original(*arguments)
        raise ZeroDivisionError

    monkeypatch.setattr(target, method, raising)


@pytest.mark.parametrize("durable", [True, False], ids=["disk", "memory"])
@pytest.mark.parametrize("method", ["take", "ack"])
def test_the_sender_starts_over_after_the_queue_raises(start, folder, local, monkeypatch, method, durable):
    rig = start(local, folder=folder if durable else None)
    problems = []
    local.fault = lambda _: problems.append(rig.problem)
    raise_once(monkeypatch, rig.store.queue(rig.name), method)
    rig.put(conversation(local, calls=10))
    wait_until(lambda: rig.sender.flush(0.05))
    assert (len(local.stored), duplicates(local.stored), order_violations(local.stored)) == (22, 0, [])
    assert "sending was interrupted by ZeroDivisionError(), and starts over" in problems
    assert rig.problem is None


def test_a_client_that_raises_is_treated_as_a_lost_answer(start, local, monkeypatch):
    rig = start(local)
    raise_once(monkeypatch, rig.clients[rig.name], "send")
    rig.put(conversation(local))
    assert rig.sender.flush(TIMEOUT)
    assert (len(local.stored), duplicates(local.stored), rig.total(metrics.EVENTS_SENT)) == (8, 0, 8)
    assert rig.diagnostics.last_errors()[rig.name].text == "sending raised ZeroDivisionError"


@pytest.mark.parametrize("allowed", [0, 1])
def test_everything_is_sent_when_no_more_workers_can_start(start, cloud, monkeypatch, allowed):
    new_thread, permits = workers.new_thread, iter(range(allowed))

    def limited(name, work):
        if next(permits, None) is None:
            raise RuntimeError("can't start new thread")
        return new_thread(name, work)

    monkeypatch.setattr(workers, "new_thread", limited)
    rig = start(cloud)
    rig.put(payload for n in range(4) for payload in conversation(cloud, f"s-{n}"))
    assert rig.sender.flush(TIMEOUT)
    assert (len(cloud.stored), order_violations(cloud.stored), cloud.most_at_once) == (32, [], 1)
