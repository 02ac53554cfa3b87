"""A damaged state file is set aside and reported, and costs only the records that were hit."""

import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from itertools import islice
from random import Random

import pytest

from spanferry.diagnostics.registry import Diagnostics
from spanferry.settings.sending import QueueSettings
from spanferry.storage.formats.state_file import FILE_NAME
from spanferry.storage.sqlite.database import PAGE_SIZE
from spanferry.storage.sqlite.folder_queues import FolderQueues
from spanferry.storage.sqlite.store import SqliteStore
from spanferry.storage.store import Changes
from tests.delivery.order import duplicates
from tests.delivery.rig import conversation, leave_queued
from tests.storage.service import Service
from tests.storage.traffic import call, root, traces
from tests.support.processes import wait_until
from tests.support.stand_ins import Fault

SESSIONS, EVENTS_IN_SESSION = 20, 42


@pytest.fixture
def file(folder, local):
    """A state file with a record for each of many sessions."""
    leave_queued(folder, local, *[conversation(local, f"session-{n}", calls=20) for n in range(SESSIONS)])
    return folder / FILE_NAME


def reports(rig):
    return [hint for hint in rig.diagnostics.hints() if "was damaged" in hint]


def test_one_wrong_byte_costs_one_record(file, start, local):
    file.write_bytes(file.read_bytes().replace(b"session-7", b"session-X", 1))
    rig = start(local)
    rig.drain()
    assert {event["session_id"] for event in local.stored} == {
        f"session-{n}" for n in range(SESSIONS) if n != 7
    }
    assert (local.count, duplicates(local.stored)) == ((SESSIONS - 1) * EVENTS_IN_SESSION, 0)
    (aside,) = file.parent.glob("damaged-*")
    assert str(aside) in reports(rig)[0]
    assert b"session-X" in (aside / FILE_NAME).read_bytes()
    assert stat.S_IMODE(aside.stat().st_mode) == 0o700


@pytest.mark.parametrize(
    ("damage", "fewest_sessions"),
    [
        pytest.param(lambda data: data[: len(data) * 3 // 4], 10, id="cut short"),
        pytest.param(lambda data: data[: -4 * PAGE_SIZE] + bytes(4 * PAGE_SIZE), 14, id="zeros at the end"),
        pytest.param(lambda data: bytes(100) + data[100:], 0, id="no header"),
        pytest.param(lambda data: data.replace(b"TABLE chunks", b"TABLE chinks"), 0, id="a name"),
        pytest.param(lambda data: data.replace(b"queued_at REAL", b"queued\xffat REAL"), 0, id="a column"),
        pytest.param(lambda data: data.replace(b"INTEGER PRIMARY", b"INTEGER PRIMARX"), 0, id="a key"),
        pytest.param(lambda data: data.replace(b"CREATE INDEX", b"CREATE \xffNDEX"), 0, id="a statement"),
        pytest.param(lambda data: data.replace(b"cylestio-local", b"cylestio-l\xffcal", 1), 19, id="a text"),
        pytest.param(lambda data: Random(1).randbytes(len(data)), 0, id="noise"),
    ],
)
def test_it_saves_what_it_can_and_carries_on(file, start, local, damage, fewest_sessions):
    file.write_bytes(damage(file.read_bytes()))
    rig = start(local)
    rig.drain()
    assert local.count >= fewest_sessions * EVENTS_IN_SESSION
    assert len(reports(rig)) == 1
    rig.put(conversation(local, "afterwards"))
    rig.drain()
    assert [event["session_id"] for event in local.stored[-8:]] == ["afterwards"] * 8


@pytest.mark.parametrize("seed", range(12))
def test_noise_in_any_page_sends_nothing_false_and_reports_any_loss(file, start, local, seed):
    random, data = Random(seed), bytearray(file.read_bytes())
    at = seed * PAGE_SIZE + random.choice([0, 8, 200, PAGE_SIZE - 64]) + 100 * (seed == 0)
    data[at : at + 64] = random.randbytes(64)
    file.write_bytes(data)
    rig = start(local)
    rig.drain()
    assert duplicates(local.stored) == 0
    assert reports(rig) or local.count == SESSIONS * EVENTS_IN_SESSION


def test_a_row_that_its_index_has_lost_is_reported_and_saved(file, start, local):
    with closing(sqlite3.connect(file)) as sql:
        (page,) = sql.execute("SELECT rootpage FROM sqlite_master WHERE name = 'chunks_in_order'").fetchone()
    data = bytearray(file.read_bytes())
    data[(page - 1) * PAGE_SIZE + 4] -= 1  # the number of the page's rows
    file.write_bytes(data)
    rig = start(local)
    rig.drain()
    assert (len(reports(rig)), local.count) == (1, SESSIONS * EVENTS_IN_SESSION)


def test_a_wrong_bit_cannot_ack_an_event(file, start, local):
    with closing(SqliteStore(file.parent, {"cylestio-local": QueueSettings()}, Diagnostics())) as store:
        queue = store.queue("cylestio-local")
        queue.ack([queue.take()[0].item_id])
    with closing(sqlite3.connect(file)) as sql, sql:
        sql.execute("UPDATE progress SET settled = ?", (b"\2" + bytes(31),))
    rig = start(local)
    rig.drain()
    assert (len(reports(rig)), local.count) == (1, SESSIONS * EVENTS_IN_SESSION)


def test_a_repair_that_was_cut_short_is_finished_at_the_next_start(file, start, local):
    file.write_bytes(file.read_bytes().replace(b"CREATE INDEX", b"CREATE \xffNDEX"))
    dies_half_way = f"""
import os, pathlib
from spanferry.diagnostics.registry import Diagnostics
from spanferry.storage.sqlite import repair, store
copy = repair._copy
repair._copy = lambda sql, table, row: os._exit(9) if row[0] == {SESSIONS} else copy(sql, table, row)
store.SqliteStore(pathlib.Path({str(file.parent)!r}), {{}}, Diagnostics())
"""
    assert subprocess.run([sys.executable, "-c", dies_half_way], check=False).returncode == 9
    rig = start(local)
    rig.drain()
    assert (len(reports(rig)), local.count) == (1, SESSIONS * EVENTS_IN_SESSION)
    rig.close()
    again = start(local)
    assert (reports(again), again.waiting) == ([], 0)


def test_rows_that_are_out_of_order_are_each_read_once(folder):
    entries = {("kind", key): key.encode() for key in ("first", "second")}
    with closing(SqliteStore(folder, {}, Diagnostics())) as store:
        store.commit(Changes(entries=entries))
    file = folder / FILE_NAME
    data = bytearray(file.read_bytes())
    row_id = data.index(b"kindfirst") - 7  # before a header of six bytes
    assert data[row_id] == 1
    data[row_id] = 17
    file.write_bytes(data)
    with closing(SqliteStore(folder, {}, Diagnostics())) as store:
        assert sorted(islice(store.entries("kind"), 10)) == [b"first", b"second"]


def test_serve_starts_on_a_file_with_a_damaged_span_and_keeps_the_others(folder, local):
    with Service(folder, local) as service:
        service.send([call(1, text="doomed"), call(2)])
        service.serve.stop()
        file = folder / FILE_NAME
        file.write_bytes(file.read_bytes().replace(b"doomed", b"dimmed"))
        service.restart()
        assert "The state file was damaged" in service.serve.stderr
        service.send([root(1), root(2), *traces([3])])
        wait_until(lambda: local.count == 8)
    assert {int(event["trace_id"], 16) - 1 for event in local.stored} == {2, 3}


def test_a_damaged_dead_letter_hides_no_other_and_can_be_purged(folder, start, cloud):
    cloud.fault = Fault(400)
    rig = start(cloud)
    rig.put(conversation(cloud, calls=1))
    rig.drain()
    rig.close()
    file = folder / FILE_NAME
    file.write_bytes(file.read_bytes().replace(b"llm.call.start", b"llm.call.stork"))
    with closing(FolderQueues(folder, folder)) as queues:
        ids = queues.dead_letter_ids("cylestio")
        assert [each is None for _, each in queues.dead_letters(ids)] == [False, True, False, False]
        assert (queues.retry("cylestio", ids), queues.purge(ids)) == (3, 1)
