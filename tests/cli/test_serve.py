"""These tests run a real `serve`, and check it from its settings file to what its destinations receive."""

import json
import re
import signal

import httpx
import pytest

from tests.support.chats import chat, hasty_config
from tests.support.processes import wait_until
from tests.support.serving import Serve
from tests.support.stand_ins import BoltFoundry, CylestioLocal, Fault

ONE_CALL = ["session.start", "llm.call.start", "llm.call.finish", "session.end"]


def names(destination):
    return [event["name"] for event in destination.stored]


def test_exporters_of_one_type_take_their_own_services_with_their_own_keys(tmp_path):
    key_file = tmp_path / "key"
    key_file.write_text("bf+shop-org\n")
    with BoltFoundry() as bolt:
        exporters = {
            "boltfoundry/shop": {
                "endpoint": bolt.url,
                "services": ["shop", "till"],
                "api_key": f"${{file:{key_file}}}",
            },
            "boltfoundry/desk": {"endpoint": bolt.url, "services": ["desk"], "api_key": "${env:DESK_KEY}"},
        }
        config = hasty_config(tmp_path, exporters=exporters)
        with Serve("--config", config, environment={"DESK_KEY": "bf+desk-org"}) as serve:
            for service in ("shop", "desk", "till", "stray"):
                serve.post(chat(service)).raise_for_status()
            assert serve.stop() == 0
            assert "No destination takes the calls of stray" in serve.stderr
    posts = [each for each in bolt.requests if each.method == "POST"]
    received = [(each.json()["bfMetadata"]["deckName"], each.headers["x-bf-api-key"]) for each in posts]
    assert sorted(received) == [("desk", "bf+desk-org"), ("shop", "bf+shop-org"), ("till", "bf+shop-org")]


def test_vocabulary_masks_and_attribute_names_come_from_the_file(tmp_path):
    with CylestioLocal() as usual, CylestioLocal() as guide:
        exporters = {
            "cylestio-local": {"endpoint": usual.url},
            "cylestio-local/guide": {"endpoint": guide.url, "vocabulary": "guide"},
        }
        processors = {
            "attributes": {"user": ["shop.customer"]},
            "privacy": {"patterns": {"ticket": r"T-\d+"}},
        }
        with Serve("--config", hasty_config(tmp_path, exporters=exporters, processors=processors)) as serve:
            serve.post(chat(question="Where is T-4711?", shop__customer="c-7")).raise_for_status()
            assert serve.stop() == 0
    assert names(usual) == ONE_CALL
    assert names(guide) == ["session.start", "llm.request", "llm.response", "session.end"]
    attributes = usual.stored[1]["attributes"]
    assert attributes["user.id"] == "c-7"
    assert re.fullmatch(
        r"Where is \[.*ticket.*\]\?", attributes["llm.request.data"]["messages"][0]["content"], re.I
    )


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_delivers_buffered_calls_and_exits_0(tmp_path, number):
    config = hasty_config(
        tmp_path, processors={"assembly": {"settle_wait": "5m"}}, service={"shutdown_timeout": "50s"}
    )
    with CylestioLocal() as local, Serve("--to", local.to, "--config", config) as serve:
        serve.post(chat()).raise_for_status()
        assert local.stored == []
        serve.process.send_signal(number)
        assert serve.process.wait(60) == 0
        assert names(local) == ONE_CALL
        assert serve.stderr.splitlines()[-1] == "Stopped, with nothing left to deliver."
        assert "prompts are still sent" in serve.stderr


def test_intake_stops_while_it_drains(tmp_path):
    config = hasty_config(tmp_path, service={"shutdown_timeout": "5m"})
    with CylestioLocal() as local, Serve("--to", local.to, "--config", config) as serve:
        local.fault = Fault(503)
        serve.post(chat()).raise_for_status()
        serve.process.terminate()
        wait_until(lambda: serve.get("/readyz").status_code == 503)

        def is_refused():
            try:
                return serve.post("{}").status_code == 503
            except httpx.TransportError:
                return True

        wait_until(is_refused)
        local.fault = None
        assert serve.process.wait(60) == 0
    assert names(local) == ONE_CALL


def test_the_deadline_ends_a_drain_and_the_next_start_finishes_it(tmp_path):
    config = hasty_config(tmp_path, service={"shutdown_timeout": "1s", "state_dir": str(tmp_path / "state")})
    with CylestioLocal() as local:
        local.fault = Fault(delay=200, drop="before")
        with Serve("--to", local.to, "--config", config) as serve:
            serve.post(chat()).raise_for_status()
            wait_until(lambda: local.requests)
            assert serve.stop() == 0
            assert serve.stderr.splitlines()[-1] == "Stopped. 0 spans and 4 events wait for the next start."
        local.fault = None
        with Serve("--to", local.to, "--config", config):
            wait_until(lambda: names(local) == ONE_CALL)


def test_json_logs_report_an_outage_once(tmp_path):
    with CylestioLocal() as local:
        local.script(*[Fault(503)] * 12)
        retries = {"initial_interval": "5ms", "max_interval": "10ms"}
        exporters = {"cylestio-local": {"endpoint": local.url, "retry_on_failure": retries}}
        config = hasty_config(tmp_path, exporters=exporters, service={"logs": {"encoding": "json"}})
        with Serve("--config", config) as serve:
            serve.post(chat()).raise_for_status()
            wait_until(lambda: names(local) == ONE_CALL)
            serve.stop()
            entries = [json.loads(line) for line in serve.stderr.splitlines()]
    about_it = [entry for entry in entries if entry["msg"].startswith("cylestio-local:")]
    assert [entry["level"] for entry in about_it] == ["error", "info"]
    assert "503" in about_it[0]["msg"]


def test_without_a_destination_it_prints_calls_and_their_text_stays_text(tmp_path):
    with Serve("--config", hasty_config(tmp_path), "--state-dir", tmp_path / "state") as serve:
        serve.post(
            chat("a\x1b[2J\nerror: forged", session__id="s\x07", error__type="Timeout")
        ).raise_for_status()
        serve.post(chat("b\x1b]0;title\x07", question=None)).raise_for_status()
        serve.stop()
        first, _ = serve.stdout.splitlines()
        assert all(line.isprintable() for line in (serve.stdout + serve.stderr).split("\n"))
        assert r"b\x1b]0;title\x07 sends calls without their messages" in serve.stderr
    assert first.split("  ")[1:] == [
        "openai/gpt-4o",
        "tokens 10 in, 1 out",
        "250 ms",
        r"agent a\x1b[2J\nerror: forged",
        r"session s\x07",
        "failed: Timeout",
    ]
    assert not (tmp_path / "state").exists()
