"""A state folder of any released format opens whole, and one of a newer format is left alone."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from spanferry.destinations.registry import DESTINATIONS
from spanferry.settings.load import load_settings
from spanferry.storage.formats import entries
from spanferry.storage.formats.receipts import receipts_folder
from spanferry.storage.formats.state_file import FILE_NAME
from spanferry.storage.formats.versions import STATE_VERSION
from tests.sources.files import traces
from tests.storage.service import Service
from tests.storage.traffic import call, root
from tests.support.processes import run_spanferry, wait_until


def unpack(name, folder):
    folder.mkdir(parents=True)
    sample = Path(__file__).with_name("formats") / f"{name}.db.gz"
    (folder / FILE_NAME).write_bytes(gzip.decompress(sample.read_bytes()))
    return folder / FILE_NAME


def seen(events):
    """Return each event's name, trace and call."""
    return sorted((each["name"], int(each["trace_id"], 16) - 1, int(each["span_id"][-1])) for each in events)


@pytest.mark.parametrize("version", range(1, STATE_VERSION + 1))
def test_every_kind_of_record_is_carried_on(folder, cloud, version):
    unpack(version, folder)
    with Service(folder, cloud) as service:
        wait_until(lambda: cloud.count == 3)
        assert seen(cloud.stored) == [
            ("llm.call.finish", 1, 1),
            ("llm.call.finish", 1, 2),
            ("llm.call.start", 1, 1),
        ]
        service.queue("retry")
        wait_until(lambda: cloud.count == 4)
        assert seen(cloud.stored[3:]) == [("llm.call.start", 1, 2)]
        service.send([call(1, 1), root(2, "chat")])  # a repeat, and the root that was waited for
        wait_until(lambda: cloud.count >= 6)
        service.wait_for("queue_size", 0)
        service.processors["sessions"] = {"idle_timeout": 0.1}
        service.restart()
        end = wait_until(lambda: cloud.stored[-1]["name"] == "session.end" and cloud.stored[-1])
    assert seen(cloud.stored[4:-1]) == [("llm.call.finish", 2, 1), ("llm.call.start", 2, 1)]
    assert (end["session_id"], end["agent_id"]) == ("chat", "shop")
    assert (end["attributes"]["user.id"], end["attributes"]["session.events_count"]) == ("ada", 6)
    assert not list(folder.glob("damaged-*"))


def folder_of(state_dir, to):
    ((name, exporter),) = load_settings(DESTINATIONS, to=to).exporters.items()
    return receipts_folder(state_dir, name, exporter)


@pytest.mark.parametrize("version", range(1, STATE_VERSION + 1))
def test_what_send_has_sent_stays_sent(folder, local, tmp_path, version):
    unpack(f"send-{version}", folder_of(folder, local.to))
    calls = traces.request([traces.call(number, session="s") for number in (1, 2, 3)])
    file = traces.write(tmp_path / "calls.json", calls)
    run_spanferry("send", file, "--to", local.to, "--state-dir", folder).check_returncode()
    assert [int(each["span_id"], 16) for each in local.stored if each["name"] == "llm.call.start"] == [3]


def test_receipts_are_looked_for_where_every_release_put_them():
    found = folder_of(Path(), "cylestio-local=http://127.0.0.1:8000/")
    assert found == Path("send/cylestio-local-58709fb924e9")


def test_the_kinds_of_entries_keep_their_names():
    assert {name: kind for name, kind in vars(entries).items() if name.isupper()} == {
        "TRACE": "trace",
        "SESSION": "session",
        "CRASHES": "crashes",
        "SET_ASIDE": "set-aside/1",
        "SET_ASIDE_RETRIED": "set-aside-retried/1",
        "RECEIPT": "receipt/1",
        "ROUND": "round/1",
        "FIRST_OFFSET": "waiting",
        "SEQUENCE": "sequence",
        "LAST_SEQUENCE_READ": "mark",
        "DELAYED_STEPS": "held",
        "PAYLOAD_TOTAL": "total",
    }


def test_a_newer_format_is_refused_and_not_touched(folder, local):
    file = unpack(STATE_VERSION, folder)
    with closing(sqlite3.connect(file)) as sql:
        sql.execute(f"PRAGMA user_version = {STATE_VERSION + 1}")
    before = file.read_bytes()
    done = run_spanferry("serve", "--to", local.to, "--state-dir", folder)
    assert (done.returncode, file.read_bytes() == before) == (1, True)
    assert "from a newer spanferry" in done.stderr
