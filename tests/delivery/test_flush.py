"""Flush and stop keep their deadline, and return whether everything was delivered."""

import threading
import time
from contextlib import closing

import pytest

from spanferry.diagnostics import metrics
from spanferry.settings.sending import RetrySettings
from tests.delivery.rig import TIMEOUT, Rig, conversation, name_of
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault

BROKEN = {"failing": Fault(500), "silent": Fault(delay=600), "dripping": Fault(drip=1), "closed": None}


@pytest.mark.parametrize("durable", [True, False], ids=["disk", "memory"])
@pytest.mark.parametrize("state", BROKEN)
def test_they_give_up_in_time_and_say_so(start, folder, cloud, state, durable):
    cloud.fault = BROKEN[state]
    if state == "closed":
        cloud.stop()
    rig = start(cloud, folder=folder if durable else None)
    rig.put(conversation(cloud))
    began = time.monotonic()
    assert not rig.sender.flush(0.1)
    assert not rig.sender.stop(0.1)
    assert time.monotonic() - began < 10  # a request's own time-out is 30 s
    assert rig.waiting == 8


def test_stop_delivers_what_waits_and_leaves_no_thread(start, cloud):
    before = set(threading.enumerate())
    rig = start(cloud)
    rig.put(conversation(cloud, calls=30))
    assert rig.sender.stop(TIMEOUT)
    assert cloud.count == 62
    rig.store.close()
    wait_until(lambda: not [t for t in set(threading.enumerate()) - before if t.name.startswith("spanferry")])


def test_after_a_stop_nothing_is_sent_and_a_flush_says_whether_anything_waits(start, cloud):
    rig = start(cloud)
    assert rig.sender.stop(TIMEOUT)
    assert rig.sender.flush(TIMEOUT)
    rig.put(conversation(cloud))
    assert not rig.sender.flush(TIMEOUT)
    assert not rig.sender.stop(TIMEOUT)
    assert (cloud.requests, rig.waiting) == ([], 8)


def test_stopping_a_sender_that_never_started_keeps_the_queue_for_the_next(start, folder, cloud):
    with closing(Rig(folder, {name_of(cloud): cloud.settings()}, started=False)) as rig:
        rig.put(conversation(cloud))
        assert not rig.sender.stop(TIMEOUT)
    assert cloud.requests == []
    start(cloud).drain()
    assert len(cloud.stored) == len(cloud.requests) == 8


def test_a_flush_does_not_wait_for_what_came_after_it(start, cloud):
    first, later = conversation(cloud), conversation(cloud, "later")
    rig = start(cloud)

    def queue_more(request):
        if request.body == first[-1].body:
            rig.put(later)
        return Fault(delay=0.2 if request.body in {payload.body for payload in first} else 600)

    cloud.fault = queue_more
    rig.put(first)
    assert rig.sender.flush(TIMEOUT)
    assert (cloud.count, rig.waiting) == (8, 8)


def test_a_flush_cuts_a_backoff_short(start, cloud):
    cloud.script(Fault(503))
    rig = start(cloud, retry_on_failure=RetrySettings(initial_interval=600, max_interval=600))
    rig.put(conversation(cloud))
    wait_until(lambda: rig.total(metrics.EVENTS_RETRIED))
    assert rig.sender.flush(TIMEOUT)
    assert cloud.count == 8
