"""`spanferry queue`, beside a running `serve` and on folders that nobody is using."""

import json
import os
import pty
import sqlite3
from contextlib import closing

import pytest

from spanferry.storage.formats.state_file import FILE_NAME
from tests.delivery.order import duplicates
from tests.delivery.rig import conversation, leave_queued
from tests.storage.inspection import stored_dead_letters
from tests.storage.service import Service
from tests.storage.traffic import traces
from tests.support.processes import run_spanferry, wait_until
from tests.support.stand_ins import Fault


@pytest.fixture
def queue(folder):
    return lambda *arguments, **options: run_spanferry("queue", *arguments, "--state-dir", folder, **options)


@pytest.fixture
def leave_dead_letters(start):
    """Return a function that leaves four dead letters in a folder."""

    def leave(folder, stand_in, reply=None):
        stand_in.fault = Fault(400, body=reply)
        rig = start(stand_in, folder=folder)
        rig.put(conversation(stand_in, calls=1))
        rig.drain()
        rig.close()
        stand_in.fault = None

    return leave


def records(done):
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_dead_letters_are_shown_and_resent_while_serve_runs(folder, cloud, queue):
    cloud.fault = lambda request: (
        Fault(422, body={"detail": "too odd"}) if b".finish" in request.body else None
    )
    with Service(folder, cloud) as service:
        service.send(traces([1, 2]))
        wait_until(lambda: cloud.count == 6)
        service.wait_for("queue_size", 0)
        assert queue("status").stdout.splitlines()[1].split()[:4] == ["cylestio", "0", "-", "2"]
        first, second = records(queue("list", "--json"))
        assert (first["kind"], first["payload"]["name"]) == ("llm.call.finish", "llm.call.finish")
        assert "answered 422" in first["reason"]
        assert "too odd" in first["reason"]
        cloud.fault = None
        assert "Queued 1 dead letter again" in queue("retry", second["id"]).stderr
        wait_until(lambda: cloud.count == 7)
        assert cloud.stored[-1] == second["payload"]
        queue("retry")
        wait_until(lambda: cloud.count == 8)
        service.wait_for("queue_bytes", 0)
    assert (records(queue("status", "--json")), duplicates(cloud.stored)) == ([], 0)


def test_waiting_events_are_purged_while_serve_runs(folder, cloud, local, queue):
    cloud.fault = local.fault = Fault(503)
    with Service(folder, cloud, local) as service:
        service.send(traces([1, 2]))
        service.wait_for("queue_size", 16)
        assert "8 waiting events" in queue("purge", "--waiting", "--yes", "--to", cloud.to).stderr
        service.wait_for("queue_size", 8)
        service.send(traces([3]))
        service.wait_for("queue_size", 16)
        cloud.fault = local.fault = None
        service.wait_for("queue_size", 0)
    assert (cloud.count, local.count) == (4, 12)


def test_the_folders_of_workers_and_of_send_are_covered(folder, cloud, leave_dead_letters, start, queue):
    for inner in (".", "worker-1", "send"):
        leave_dead_letters(folder / inner, cloud)
    places = [(each["place"], each["dead"]) for each in records(queue("status", "--json"))]
    assert places == [(str(folder / inner), 4) for inner in (".", "worker-1", "send")]
    ids = [line.split()[0] for line in queue("list").stdout.splitlines()]
    assert ids[::4] == ["1", "worker-1/1", "send/1"]
    queue("purge", "--yes", "send/1", "2")
    queue("retry", *ids[4:8])
    assert [len(stored_dead_letters(folder / inner, "cylestio")) for inner in (".", "worker-1", "send")] == [
        3,
        0,
        3,
    ]
    start(cloud, folder=folder / "worker-1").drain()
    assert [event["name"] for event in cloud.stored][::3] == ["session.start", "session.end"]


def test_nothing_is_deleted_without_consent_or_with_a_wrong_id(folder, cloud, leave_dead_letters, queue):
    leave_dead_letters(folder, cloud)
    unasked, mistaken = queue("purge", input="y\n"), queue("purge", "--yes", "1", "9")
    assert (unasked.returncode, mistaken.returncode) == (2, 1)
    assert "would delete 4 dead letters" in unasked.stderr
    assert "No dead letter has the id 9." in mistaken.stderr
    keyboard, terminal = pty.openpty()
    for answer, left in ((b"n\n", 4), (b"y\n", 0)):
        os.write(keyboard, answer)
        queue("purge", stdin=terminal)
        assert len(stored_dead_letters(folder, "cylestio")) == left
    os.close(keyboard)
    os.close(terminal)


def test_a_purge_gives_the_space_back(folder, local, queue):
    leave_queued(folder, local, conversation(local, calls=2000))
    before = (folder / FILE_NAME).stat().st_size
    queue("purge", "--waiting", "--yes")
    assert (folder / FILE_NAME).stat().st_size < before / 5


def test_a_reply_cannot_steer_the_terminal(folder, cloud, leave_dead_letters, queue):
    leave_dead_letters(folder, cloud, reply=b"\x1b[2Jwiped\n9  cylestio  forged")
    lines = queue("list").stdout.splitlines()
    assert len(lines) == 4
    assert all(line.isprintable() and "wiped" in line for line in lines)


def test_an_unused_folder_is_not_created(folder, queue):
    done = queue("status")
    assert (done.returncode, done.stdout, folder.exists()) == (0, "", False)
    assert f"{folder} holds no state" in done.stderr


def test_a_folder_that_cannot_be_read_hides_no_other(folder, local, queue):
    for inner in (".", "worker-1", "worker-2"):
        leave_queued(folder / inner, local, conversation(local))
    (folder / FILE_NAME).write_bytes(b"noise" * 1000)
    with closing(sqlite3.connect(folder / "worker-1" / FILE_NAME)) as sql:
        sql.execute("PRAGMA user_version = 99")
    done = queue("status")
    assert done.returncode == 1
    assert done.stdout.splitlines()[1].split()[:2] == ["cylestio-local", "8"]
    assert "file is not a database" in done.stderr
    assert "has format 99, from a newer spanferry" in done.stderr
