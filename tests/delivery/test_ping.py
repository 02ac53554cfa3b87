"""Pings show a destination's health until a request has done so."""

import threading

from tests.delivery.rig import TIMEOUT, conversation
from tests.support.processes import wait_until
from tests.support.stand_ins import CylestioCloud, Fault


def wait_for_the_last_ping(rig):
    wait_until(lambda: f"spanferry-{rig.name}-ping" not in [each.name for each in threading.enumerate()])
    assert rig.sender.flush(TIMEOUT)  # it follows the ping's result through the inbox


def test_pings_repeat_until_one_succeeds_and_post_nothing(start, cloud):
    cloud.script(Fault(503), Fault(503))
    rig = start(cloud)
    rig.sender.start_pinging()
    wait_for_the_last_ping(rig)
    assert ([request.method for request in cloud.requests], rig.problem) == (["GET"] * 3, None)


def test_a_failing_ping_is_reported_without_any_traffic(start, cloud):
    cloud.fault = Fault(503)
    rig = start(cloud)
    rig.sender.start_pinging()
    assert "answered 503" in wait_until(lambda: rig.problem)
    cloud.fault = None
    wait_for_the_last_ping(rig)
    assert ({request.method for request in cloud.requests}, rig.problem) == ({"GET"}, None)


class LatePingCloud(CylestioCloud):
    """This stand-in holds a ping until `answer_ping` is set, and then fails it."""

    def __init__(self):
        super().__init__()
        self.answer_ping = threading.Event()

    def handle(self, request):
        if request.method != "GET":
            return super().handle(request)
        self.answer_ping.wait(TIMEOUT)
        return 503, {}


def test_a_ping_that_fails_after_a_delivery_is_ignored_and_not_repeated(start):
    with LatePingCloud() as cloud:
        rig = start(cloud)
        rig.sender.start_pinging()
        rig.put(conversation(cloud))
        rig.drain()
        cloud.answer_ping.set()
        wait_for_the_last_ping(rig)
    pings = [request.status for request in cloud.requests if request.method == "GET"]
    assert (pings, len(cloud.stored), rig.problem) == ([503], 8, None)
