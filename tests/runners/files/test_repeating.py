"""`spanferry send` after an earlier run, whole or interrupted."""

import json
import signal

import pytest

from tests.delivery.order import duplicates, order_violations
from tests.sources.files import traces
from tests.support.processes import run_spanferry, wait_until
from tests.support.stand_ins import CylestioLocal, Fault


def send(file, server, *flags, status=0):
    result = run_spanferry("send", file, "--to", server.to, *flags)
    assert result.returncode == status, result.stderr
    return result.stderr


def calls(server):
    return [int(event["span_id"], 16) for event in server.stored if event["name"] == "llm.call.finish"]


def session_sizes(server):
    return [e["attributes"]["session.events_count"] for e in server.stored if e["name"] == "session.end"]


@pytest.fixture
def conversations(tmp_path):
    """300 calls, in sessions that overlap and that are open at any moment."""
    made = [traces.call(n, session=f"session-{n % 3}-{n // 90}") for n in range(1, 301)]
    return traces.write(tmp_path / "conversations.json", traces.request(made))


def test_nothing_is_sent_twice_unless_asked(local, bolt, export):
    file = export([1, 2], session="s")
    send(file, local, "--to", bolt.to)

    told = send(file, local, "--to", bolt.to, "--content", "full")

    assert (len(local.stored), len(bolt.stored)) == (6, 2)
    assert "cylestio-local: left out 2 calls and tool runs" in told
    assert "boltfoundry: left out 2 calls and tool runs" in told
    send(file, local, "--resend")
    assert local.stored[6:] == local.stored[:6]


def test_each_address_has_its_own_record(local, export):
    file = export([1])
    send(file, local)
    with CylestioLocal() as other:
        run_spanferry("send", file, "--to", f"{other.to}/")
        send(file, other)
    assert other.stored == local.stored
    assert len(local.stored) == 4


@pytest.mark.parametrize("later", [[1, 2, 3, 4, 5], [2, 3, 4, 5], [4, 5]])
def test_an_overlapping_export_reopens_the_session_for_what_is_new(local, export, later):
    send(export([1, 2, 3], session="s"), local)
    send(export(later, session="s"), local)
    send(export([1, 2, 3, 4, 5], session="s"), local)

    assert calls(local) == [1, 2, 3, 4, 5]
    assert session_sizes(local) == [6, 4]
    assert not order_violations(local.stored)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_the_local_server_gets_each_event_once_however_the_run_ends(local, conversations, start_send, number):
    local.event_time = 0.003
    config = conversations.with_name("settings.yaml")
    config.write_text("exporters: {cylestio-local: {sending_queue: {batch: {max_size: 20}}}}")
    first = start_send(conversations, "--to", local.to, "--config", config)
    wait_until(lambda: len(local.stored) > 30, interval=0.002)
    first.send_signal(number)
    told = first.communicate()[1]
    assert len(local.stored) < 624
    local.event_time = 0

    send(conversations, local)

    whole = run_spanferry("convert", conversations, "--to", local.to).stdout.splitlines()
    assert sorted(map(json.dumps, local.stored)) == sorted(json.dumps(json.loads(line)) for line in whole)
    assert not order_violations(local.stored)
    if number != signal.SIGKILL:
        assert first.returncode == 1
        assert "Run the command again to go on" in told


def test_an_interrupt_repeats_nothing_where_nothing_can_be_read_back(cloud, conversations, start_send):
    cloud.latency = 0.02
    first = start_send(conversations, "--to", cloud.to)
    wait_until(lambda: len(cloud.stored) > 10, interval=0.002)
    first.send_signal(signal.SIGINT)
    assert first.wait() == 1
    cloud.latency = 0

    send(conversations, cloud)

    assert sorted(calls(cloud)) == list(range(1, 301))
    assert not duplicates(cloud.stored)
    assert not order_violations(cloud.stored)


def test_what_a_killed_run_left_does_not_go_out_with_another(local, export, start_send):
    secret, other = export([1], text="Write to ada@example.com"), export([2])
    local.fault = Fault(503)
    first = start_send(secret, "--to", local.to, "--content", "full")
    wait_until(lambda: local.requests)
    first.kill()
    first.wait()
    local.fault = None

    send(other, local)
    assert calls(local) == [2]
    send(secret, local, "--content", "none")
    assert calls(local) == [2, 1]
    assert "Write to" not in json.dumps(local.stored)


@pytest.mark.parametrize("flags", [[], ["--resend"]])
def test_a_run_that_gave_up_is_made_good_once(local, export, flags):
    file = export([1, 2])
    local.fault = Fault(503)
    assert "0 events sent, 8 not sent" in send(file, local, "--patience", 0.5, status=1)
    local.fault = None

    send(file, local, *flags)

    assert calls(local) == [1, 2]
    assert len(local.stored) == 8


def test_a_resend_that_was_cut_off_goes_on_where_it_stopped(bolt, export):
    file = export([1, 2, 3])
    send(file, bolt)
    bolt.script(None)
    bolt.fault = Fault(429)
    send(file, bolt, "--resend", "--patience", 3, status=1)
    bolt.fault = None

    send(file, bolt, "--resend")
    assert len(bolt.stored) == 6
    send(file, bolt, "--resend")
    assert len(bolt.stored) == 9


def test_a_refused_event_fails_every_run_until_it_is_retried(local, export):
    file = export([1, 2], session="s")
    local.refuse = lambda event: event["attributes"].get("llm.response.id") == "reply-2" and "no room"
    assert "5 events sent, 1 refused" in send(file, local, status=1)
    assert "0 events sent, 1 refused" in send(file, local, status=1)
    assert "no room" in run_spanferry("queue", "list").stdout
    local.refuse = lambda event: None

    assert run_spanferry("queue", "retry").returncode == 0
    assert "1 event sent." in send(file, local)
    send(file, local)

    assert calls(local) == [1, 2]
    assert len(local.stored) == 6


def test_a_retried_dead_letter_outlasts_a_run_that_meets_an_outage(bolt, export):
    first, second = export([1]), export([2])
    bolt.fault = Fault(400)
    send(first, bolt, status=1)
    assert run_spanferry("queue", "retry").returncode == 0
    bolt.fault = Fault(503)
    send(second, bolt, "--patience", 0.5, status=1)
    bolt.fault = None

    send(second, bolt)
    send(first, bolt)

    assert len(bolt.stored) == 2
