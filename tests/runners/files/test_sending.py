"""One run of `spanferry send`."""

import json
import os
import pty
import re
import time
from contextlib import suppress

import pytest

from spanferry.cli.progress import EtaEstimator
from tests.delivery.order import identity, order_violations
from tests.sources.files import traces
from tests.support.processes import DATA, free_port, run_spanferry, wait_until
from tests.support.stand_ins import Fault

PHOENIX = DATA / "exports" / "phoenix-csv" / "export.csv"


def converted(*arguments):
    return [json.loads(line) for line in run_spanferry("convert", *arguments).stdout.splitlines()]


def test_each_destination_gets_what_convert_prints(cloud, local, bolt):
    result = run_spanferry("send", PHOENIX, "--to", cloud.to, "--to", local.to, "--to", bolt.to)

    assert (result.returncode, result.stdout) == (0, "")
    for server in (cloud, local):
        expected = converted(PHOENIX, "--to", server.to)
        assert sorted(server.stored, key=identity) == sorted(expected, key=identity)
        assert not order_violations(server.stored)
    assert (len(bolt.stored), len(bolt.ignored)) == (3, 1)
    assert "Found 5 calls and 1 tool run in" in result.stderr
    assert "cylestio: 14 events sent.\n" in result.stderr
    assert "boltfoundry: 3 events sent, 1 acknowledged but not stored.\n" in result.stderr


def test_a_broken_record_fails_the_run_and_costs_only_itself(local, export):
    file = export([1, 2])
    first, second = file.read_text().splitlines()
    file.write_text(f"{first}\n{second[:200]}\n{second}\n")

    result = run_spanferry("send", file, "--to", local.to)

    assert result.returncode == 1
    assert f"{file}:2" in result.stderr
    assert len(local.stored) == 8


def test_a_file_with_no_calls_is_no_failure(local):
    result = run_spanferry(
        "send", "-", "--to", local.to, input=json.dumps(traces.request([traces.span(1, 1)]))
    )

    assert result.returncode == 0
    assert "No model calls were found in 1 span" in result.stderr
    assert not local.requests


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "No destination is set"),
        (["--to", "cylestio=http://127.0.0.1:9"], "CYLESTIO_ACCESS_KEY"),
        (["--since", "01/02/2026"], "write it as 2026-01-31"),
        (["--since", "2026-01-05", "--until", "2026-01-05"], "must be earlier"),
    ],
)
def test_wrong_usage_is_status_2(arguments, cause):
    result = run_spanferry("send", PHOENIX, *arguments)

    assert result.returncode == 2
    assert cause in result.stderr


def test_selection_keeps_sessions_whole(local, tmp_path):
    shop = traces.request([traces.call(n, at=3600 * n, session="s") for n in (1, 2, 3)])
    file = traces.write(tmp_path / "f", shop, traces.request([traces.call(4, at=7201)], service="other"))
    period = ["--since", "2026-01-05T15:00+01:00", "--until", "2026-01-05 15:00"]

    result = run_spanferry("send", file, "--to", local.to, *period, "--service", "shop")

    assert [(event["name"], event["timestamp"][11:19]) for event in local.stored] == [
        ("session.start", "14:00:00"),
        ("llm.call.start", "14:00:00"),
        ("llm.call.finish", "14:00:01"),
        ("session.end", "14:00:01"),
    ]
    assert local.stored == converted(file, "--to", local.to, *period, "--service", "shop")
    assert "selected 1 of them" in result.stderr


def test_an_empty_selection_says_what_there_was(export):
    result = run_spanferry("convert", export([1, 2]), "--to", "cylestio", "--service", "shpo")

    assert (result.returncode, result.stdout) == (0, "")
    assert "from 2026-01-05T12:00:02.000Z to 2026-01-05T12:00:04.000Z" in result.stderr
    assert "include shop" in result.stderr


def test_only_the_local_server_warns_of_old_calls(local, cloud, tmp_path):
    today = time.time() - traces.START.timestamp()
    calls = [traces.call(days, at=today - days * 86_400) for days in (29, 31, 32)]
    file = traces.write(tmp_path / "f", traces.request(calls))

    result = run_spanferry("send", file, "--to", local.to, "--to", cloud.to)

    lines = [line for line in result.stderr.splitlines() if "30 days" in line]
    assert lines[0].startswith("warning: cylestio-local: ")
    assert lines[1:] == ["cylestio-local: 2 calls are older than its default view of 30 days."]
    assert len(local.stored) == 12


def test_a_short_outage_is_waited_out(local, export):
    local.script(Fault(503), Fault(drop="after"))

    assert run_spanferry("send", export([1, 2]), "--to", local.to).returncode == 0
    assert len(local.stored) == 8


def test_a_dead_destination_is_given_up_and_holds_back_no_other(local, export):
    file, port = export(range(1, 1501)), free_port()
    config = file.with_name("settings.yaml")
    exporters = {"cylestio-local/dead": f"http://127.0.0.1:{port}", "cylestio-local/well": local.url}
    config.write_text(json.dumps({"exporters": {k: {"endpoint": url} for k, url in exporters.items()}}))

    result = run_spanferry("send", file, "--config", config, "--patience", 5)

    assert result.returncode == 1
    assert str(port) in result.stderr
    assert "cylestio-local/dead: gave up" in result.stderr
    assert "cylestio-local/dead: 0 events sent, at least 4," in result.stderr  # conversion waited for it
    assert len(local.stored) == 6000


def test_two_runs_cannot_send_to_one_address_at_once(local, export, start_send):
    local.fault = Fault(delay=600)
    start_send(export([1]), "--to", local.to)
    wait_until(lambda: local.requests)

    result = run_spanferry("send", export([1]), "--to", local.to)

    assert result.returncode == 1
    assert "Another spanferry is using" in result.stderr


@pytest.fixture
def terminal_shows(cloud, export, start_send, monkeypatch):
    """Sends 2,000 events, and watches the terminal until a pattern appears or the run ends."""
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")

    def shows(pattern):
        reader, terminal = pty.openpty()
        start_send(export(range(1, 501)), "--to", cloud.to, stderr=terminal)
        os.close(terminal)
        shown = b""
        with os.fdopen(reader, "rb", buffering=0) as screen, suppress(OSError):
            while not re.search(pattern, shown) and (more := screen.read(4096)):
                shown += more
        return re.search(pattern, shown)

    return shows


def test_a_terminal_shows_progress_and_the_time_left(cloud, terminal_shows):
    cloud.latency = 0.2
    # Sending starts before all is converted, so the total may still be an estimate.
    assert terminal_shows(rb"[\d,]+ of (about [\d,]+|2,000) events, [^\r\n]+ left")


def test_a_terminal_shows_the_exact_total_once_all_is_converted(cloud, terminal_shows):
    cloud.fault = Fault(delay=600)
    assert terminal_shows(rb" 0 of 2,000 events")


def test_the_time_left_follows_the_recent_speed():
    pace = EtaEstimator()
    assert pace.seconds_left(0, 0, 1000) is None
    assert pace.seconds_left(100, 0, 1000) is None
    assert pace.seconds_left(110, 100, 1000) == 90
    assert pace.seconds_left(150, 140, 1000) == 860
