"""/healthz and the gauges say what is true of each destination, with or without traffic."""

import httpx
import pytest

from tests.delivery.rig import name_of
from tests.storage.service import Service
from tests.storage.traffic import traces
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault

each_destination = pytest.mark.parametrize("destination", ["cloud", "local", "bolt"])


def health(service):
    return service.serve.get("/healthz")


@each_destination
def test_one_that_refuses_everything_is_unhealthy_until_it_takes_something(request, folder, destination):
    server = request.getfixturevalue(destination)
    server.fault = lambda request: Fault(400, body={"detail": "no"}) if request.method == "POST" else None
    with Service(folder, server) as service:
        service.send(traces(range(3)))
        wait_until(lambda: service.metric("events_dead") >= 3 and not service.metric("queue_size"))
        assert (health(service).status_code, service.metric("destination_healthy")) == (503, 0)
        assert "refuses every event" in health(service).text
        server.fault = None
        service.send(traces([3]))
        wait_until(lambda: health(service).status_code == 200)


def test_a_response_that_lists_every_event_counts_as_refusal_and_one_that_lists_some_does_not(folder, local):
    local.refuse = lambda event: "no" if event["name"] == "llm.call.finish" else None
    with Service(folder, local) as service:
        service.send(traces(range(20)))
        service.wait_for("dead_letters", 20)
        assert health(service).status_code == 200
        local.refuse = lambda event: "no"
        service.send(traces(range(20, 25)))
        wait_until(lambda: health(service).status_code == 503)


@each_destination
@pytest.mark.parametrize("fault", ["closed", 401, 503])
def test_a_fault_shows_at_the_start_and_clears_with_no_traffic(request, folder, destination, fault):
    server = request.getfixturevalue(destination)
    if fault == "closed":
        server.stop()
    else:
        server.fault = Fault(fault)
    with Service(folder, server) as service:
        wait_until(lambda: health(service).status_code == 503)
        assert health(service).text.startswith(f"{name_of(server)}: {server.url}")
        server.fault = None
        if fault == "closed":
            server.start()
        wait_until(lambda: health(service).status_code == 200)
    assert {each.method for each in server.requests} == {"GET"}


def test_a_wrong_access_key_shows_at_the_start(folder, cloud):
    cloud.auth.access_keys = set()
    with Service(folder, cloud) as service:
        wait_until(lambda: "CYLESTIO_ACCESS_KEY" in health(service).text)


@each_destination
def test_an_unanswered_first_check_blocks_neither_intake_nor_delivery(request, folder, destination):
    server = request.getfixturevalue(destination)
    server.script(Fault(delay=600))
    with Service(folder, server, exporter={"timeout": 600}) as service:
        wait_until(lambda: server.requests)
        service.send(traces([1]))
        wait_until(lambda: server.stored)
        assert health(service).status_code == 200


def test_dead_letters_are_a_gauge_that_survives_a_restart_and_follows_the_queue_command(folder, bolt):
    bolt.fault = Fault(400)
    with Service(folder, bolt) as service:
        service.send(traces(range(3)))
        service.wait_for("dead_letters", 3, destination="boltfoundry")
        service.restart()
        assert (service.metric("dead_letters"), service.metric("events_dead")) == (3, 0)
        assert service.serve.get("/page/overview").json()["destinations"][0]["dead"] == 3
        service.queue("purge", "--yes", "1")
        service.wait_for("dead_letters", 2)
        bolt.fault = None
        service.queue("retry")
        service.wait_for("dead_letters", 0)


def test_a_foreign_host_is_told_what_fails_but_not_the_reply(folder, local):
    local.fault = Fault(403, body={"blocked": "a prompt"})
    with Service(folder, local) as service:
        wait_until(lambda: "a prompt" in health(service).text)
        url = f"http://{service.serve.admin}/healthz"
        response = httpx.get(url, headers={"Host": "other.example"}, trust_env=False)
    assert (response.status_code, response.text) == (503, "cylestio-local: failing\n")
