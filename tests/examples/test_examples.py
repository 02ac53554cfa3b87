"""Runs each example's commands from examples/README.md, and looks at what the destination received."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from examples.run import EXAMPLES, install
from examples.scripted_model import ScriptedModel
from tests.support.processes import ROOT
from tests.support.programs import require
from tests.support.serving import Serve
from tests.support.stand_ins import BoltFoundry, CylestioLocal

needs_libraries = pytest.mark.system

SECTIONS = dict(
    re.findall(r"(?ms)^##? (.*?)$.*?^```sh\n(.*?)^```", (EXAMPLES / "README.md").read_text("utf-8"))
)
FENCES = ROOT / "tests" / "recorder" / "app"  # they end a program that reaches for any other address
ONE_CALL = ["session.start", "llm.call.start", "llm.call.finish", "session.end"]
TOOL_LOOP = [*ONE_CALL[:3], "tool.execution", "tool.result", *ONE_CALL[1:3]]


@pytest.fixture
def run(local):
    """Runs commands after the page's own set-up, with its ports replaced by this test's."""
    with ScriptedModel() as model:

        def run(commands, serve=None, to=local):
            otlp = f"http://{serve.http}" if serve else "http://127.0.0.1:9"
            setup = SECTIONS["Examples"].replace("http://127.0.0.1:8001", model.url)
            setup = setup.replace("http://127.0.0.1:4318", otlp).replace("cylestio-local", to.to)
            variables = {
                "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
                "FENCE_PORTS": ",".join(url.rpartition(":")[2] for url in (model.url, otlp, to.url)),
                "PYTHONPATH": str(FENCES),
                "NODE_OPTIONS": f'--require "{FENCES / "fence.cjs"}"',
                "no_proxy": "127.0.0.1",
            }
            own = {
                name: v for name, v in os.environ.items() if not name.startswith(("LANGSMITH", "LANGCHAIN"))
            }
            shell = ["bash", "-e", "-o", "pipefail", "-c", setup + commands]
            done = subprocess.run(shell, cwd=ROOT, env=own | to.environment | variables, capture_output=True)
            assert done.returncode == 0, done.stderr.decode()
            return done.stdout.decode()

        yield run


def names(stand_in):
    return [event["name"] for event in stand_in.stored]


def values(stand_in, key):
    return [event["attributes"][key] for event in stand_in.stored if key in event["attributes"]]


@needs_libraries
def test_beside_an_otlp_exporter(run, local):
    with CylestioLocal() as backend, Serve("--to", backend.to, "--content", "full") as serve:
        run(SECTIONS["Beside an OTLP exporter"], serve)
        serve.stop()
    assert names(local) == names(backend) == ONE_CALL[:3]
    assert set(values(local, "session.id")) == {"chat-1"}
    assert "ada@example.com" in json.dumps(backend.stored)
    assert "Do I need an umbrella? Write to [" in json.dumps(local.stored)


@needs_libraries
def test_no_code_at_all(run, local):
    install(EXAMPLES / "no_code")
    with Serve() as serve:
        run(SECTIONS["No code at all"], serve)
        serve.stop()
        assert "tokens 1789 in, 211 out" in serve.stdout
    assert names(local) == ONE_CALL
    assert {event["agent_id"] for event in local.stored} == {"no-code"}
    assert values(local, "llm.request.data")[0]["messages"][0]["content"] == "Do I need an umbrella?"


@needs_libraries
def test_langgraph(run, local):
    install(EXAMPLES / "langgraph_agent")
    with Serve("--to", local.to) as serve:
        run(SECTIONS["LangGraph"], serve)
        serve.stop()
    assert names(local) == [*TOOL_LOOP, *ONE_CALL[1:3]]
    assert values(local, "llm.usage.input_tokens") == [1571, 1789, 2903]
    assert values(local, "tool.params") == [{"city": "Zürich Oerlikon"}]
    assert set(values(local, "session.id")) == {"trip-42"}


@needs_libraries
def test_node_and_the_vercel_ai_sdk(run, local):
    require("node")
    require("npm")
    install(EXAMPLES / "vercel_ai")
    with Serve("--to", local.to) as serve:
        run(SECTIONS["Node and the Vercel AI SDK"], serve)
        serve.stop()
    assert sorted(names(local)) == sorted(TOOL_LOOP)  # this SDK's times are whole milliseconds, and may tie
    assert values(local, "llm.usage.input_tokens") == [1571, 1789]
    assert set(values(local, "session.id") + values(local, "user.id")) == {"chat-7", "u-1"}


@needs_libraries
def test_serverless(run, local):
    run(SECTIONS["Serverless"])
    assert names(local) == [*ONE_CALL, "session.start", "llm.call.start", "llm.call.error", "session.end"]


def test_backfilling_from_langfuse(run, local):
    assert "3 calls" in run(SECTIONS["Backfilling from Langfuse"] * 2)
    assert names(local) == [*TOOL_LOOP, "session.end"]
    assert values(local, "llm.usage.input_tokens") == [52, 81]
    assert set(values(local, "session.id")) == {"ticket-18"}


@needs_libraries
def test_bolt_foundry_decks(run):
    install(EXAMPLES / "decks")
    commands = SECTIONS["Bolt Foundry decks"]
    decks = [json.loads(line)["bfMetadata"] for line in run(commands).splitlines()]
    advice = "Say in one sentence whether to take an umbrella in {city}."
    assert [(deck["deckName"], deck["deckContent"], deck["contextVariables"]) for deck in decks] == [
        ("weather-advice", advice, {"city": "Zürich"}),
        ("weather-advice", advice, {"city": "Bergen"}),
        ("packing-list", "Write a packing list for {days} days in {city}.", {"city": "Vienna", "days": 3}),
    ]
    with BoltFoundry() as bolt:
        run(commands.replace("convert - --to boltfoundry", f"send - --to {bolt.to}"), to=bolt)
    assert (sorted(bolt.decks), len(bolt.stored)) == (["packing-list", "weather-advice"], 3)
