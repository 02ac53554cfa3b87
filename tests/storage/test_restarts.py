"""What a real `serve` has acknowledged survives its death."""

import json
import os
import stat

import pytest

from spanferry.diagnostics.registry import Diagnostics
from spanferry.storage.sqlite.lock import FolderInUseError
from spanferry.storage.sqlite.store import SqliteStore
from tests.delivery.order import duplicates, order_violations
from tests.otlp.samples import pairs
from tests.storage.inspection import all_bytes
from tests.storage.service import Service
from tests.storage.traffic import call, request, root, traces
from tests.support.processes import run_spanferry, wait_until
from tests.support.stand_ins import Fault


def names(events):
    return [event["name"] for event in events]


def test_spans_that_wait_for_their_root_survive_a_kill_and_a_stop(folder, local):
    with Service(folder, local) as service:
        service.send([call(1)])
        service.restart()
        service.send([call(1, 2)])
        assert service.serve.stop() == 0
        service.restart()
        assert service.metric("spans_waiting") == 2
        service.send([root(1, session="chat", user="ada")])
        wait_until(lambda: local.count == 5)
    assert {(event["session_id"], event["attributes"]["user.id"]) for event in local.stored} == {
        ("chat", "ada")
    }


def test_a_restart_opens_no_session_twice_and_knows_what_it_has_seen(folder, local):
    with Service(folder, local) as service:
        service.send(traces([1], "chat"))
        wait_until(lambda: local.count == 3)
        service.restart()
        service.send(traces([1, 2], "chat"))
        service.send([call(1, 2)])  # a late child finds its session with no root in sight
        wait_until(lambda: local.count >= 7)
        service.processors["sessions"] = {"idle_timeout": 0.1}
        service.restart()
        wait_until(lambda: "session.end" in names(local.stored))
    assert (len(local.stored), duplicates(local.stored), order_violations(local.stored)) == (8, 0, [])
    assert {event["session_id"] for event in local.stored} == {"chat"}
    assert local.stored[-1]["attributes"]["session.events_count"] == 6


def test_queued_events_survive_a_kill_each_in_its_own_queue(folder, cloud, local, bolt):
    cloud.fault = bolt.fault = Fault(503)
    with Service(folder, cloud, local, bolt) as service:
        service.send(traces(range(20)))
        wait_until(lambda: local.count == 80)
        service.kill()
        cloud.fault = bolt.fault = None
        service.start().wait_for("queue_size", 0)
    assert (cloud.count, local.count, bolt.count) == (80, 80, 20)
    assert order_violations(cloud.stored) == []


def test_events_for_a_destination_that_was_taken_out_are_kept_and_mentioned(folder, cloud, local):
    cloud.fault = Fault(503)
    with Service(folder, cloud) as service:
        service.send(traces([1]))
        service.wait_for("queue_size", 4)
    with Service(folder, local) as service:
        assert "keeps 4 waiting events and 0 dead letters for cylestio," in service.serve.stderr
    cloud.fault = None
    with Service(folder, cloud):
        wait_until(lambda: cloud.count == 4)


def test_a_destination_that_is_added_gets_the_start_of_an_open_session(folder, cloud, local):
    with Service(folder, cloud) as service:
        service.send(traces([1], "chat") + traces([2], "silent"))
        service.wait_for("events_sent", 6)
        service.wait_for("queue_size", 0)
        assert service.serve.stop() == 0
    with Service(folder, cloud, local) as service:
        service.send(traces([3], "chat"))
        wait_until(lambda: (cloud.count, local.count) == (8, 3))
        assert service.serve.stop() == 0
        service.processors["sessions"] = {"idle_timeout": 0.1}
        service.restart()
        wait_until(lambda: (cloud.count, local.count) == (10, 4))
    assert order_violations(cloud.stored) == order_violations(local.stored) == []
    assert names(local.stored) == ["session.start", "llm.call.start", "llm.call.finish", "session.end"]
    assert local.stored[-1]["attributes"]["session.events_count"] == 2


def test_a_large_resource_is_not_stored_with_every_trace(folder, local):
    body = json.loads(request([call(n) for n in range(200)]))
    body["resourceSpans"][0]["resource"]["attributes"] += pairs({"process.command_args": "x" * 200_000})
    with Service(folder, local) as service:
        service.serve.post(json.dumps(body)).raise_for_status()
        assert len(all_bytes(folder)) < 3_000_000
        service.restart()
        service.send([root(n) for n in range(200)])
        wait_until(lambda: local.count == 800)
    assert {event["agent_id"] for event in local.stored} == {"shop"}


def test_a_second_process_is_turned_away_and_disturbs_nothing(folder, local):
    with Service(folder, local) as service:
        service.send([call(1)])
        ports = ("--grpc", "off", "--admin", "off", "--http", "127.0.0.1:0")
        second = run_spanferry("serve", "--to", local.to, "--state-dir", folder, *ports)
        assert second.returncode == 1
        assert f"Another spanferry is using the state folder {folder}" in second.stderr
        service.send([root(1)])
        wait_until(lambda: local.count == 4)


def test_a_second_store_in_the_same_process_is_turned_away_until_the_first_closes(folder, start, local):
    first = start(local)
    for _ in range(2):  # a failed attempt must not drop the first one's lock
        with pytest.raises(FolderInUseError):
            SqliteStore(folder, {}, Diagnostics())
    first.close()
    SqliteStore(folder, {}, Diagnostics()).close()


def test_state_files_are_private_whatever_the_umask(folder, local):
    before = os.umask(0)
    try:
        with Service(folder, local) as service:
            service.send([call(1)])
            modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()}
    finally:
        os.umask(before)
    assert modes == dict.fromkeys(["lock", "reserve", "state.db", "state.db-shm", "state.db-wal"], 0o600)
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700


def test_a_folder_that_cannot_be_made_stops_the_start_with_the_remedy(tmp_path, local):
    (tmp_path / "file").touch()
    done = run_spanferry("serve", "--to", local.to, "--state-dir", tmp_path / "file" / "state")
    assert done.returncode == 1
    assert "Not a directory. Give a writable folder" in done.stderr
    assert "Traceback" not in done.stderr
