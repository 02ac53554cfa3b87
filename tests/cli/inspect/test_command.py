"""`spanferry inspect` prints trees and JSON that are safe in a terminal."""

import json
import os

import pytest

from tests.sources.files import traces
from tests.support.processes import run_spanferry

TREE = """\
trace 00000000000000000000000000000001  2026-01-05T12:00:00.000Z  10.0 s  shop
session s-1  agent shop
POST /ask   00000001  ████████████████████   10.0 s  skipped: no call or tool run
├─ plan     00000002  ██████████··········    5.0 s  skipped: no call or tool run
│  ├─ chat  00000003  ████················    2.0 s  call openai/gpt-4o, 101 in, 7 out [genai]
│  └─ 検索  00000004  ······████··········    2.0 s  tool run search [genai]
│          missing arguments, result: not in the telemetry
└─ chat     00000005  ············████████    4.0 s  call openai/gpt-4o, 102 in, 7 out [genai]
        failed: No quota for [EMAIL]

2 calls and 1 tool run in 1 trace; 0 spans merged, 2 skipped, 1 read more than once

model          calls  failed  no tokens  input  cached  output
openai/gpt-4o      2       1          0    203       -      14
"""


@pytest.fixture
def inspect(tmp_path):
    def run(spans, *flags, service="shop", **environment):
        file = traces.write(tmp_path / "traces.jsonl", traces.request(spans, service=service))
        return run_spanferry(
            "inspect", file, *flags, env=os.environ | {"PYTHONIOENCODING": "utf-8"} | environment
        )

    return run


@pytest.fixture
def conversation():
    tool = {"gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": "search"}
    failed = {"code": 2, "message": "No quota for ada@example.com"}
    return [
        traces.span(1, 1, "POST /ask", lasts=10, attributes={"session.id": "s-1"}),
        traces.span(1, 2, "plan", lasts=5, parent=1),
        traces.span(1, 3, "chat", lasts=2, parent=2, attributes=traces.chat(1)),
        traces.span(1, 4, "検索", at=3, lasts=2, parent=2, attributes=tool),
        traces.span(1, 5, "chat", at=6, lasts=4, parent=1, attributes=traces.chat(2), status=failed),
    ]


def test_the_tree_and_the_totals(inspect, conversation):
    result = inspect([*conversation, conversation[2]])

    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == TREE


def test_json_has_the_same_outcomes_and_totals(inspect, conversation):
    document = json.loads(inspect([*conversation, traces.call(9)], "--json").stdout)

    outcomes = [[span["outcome"] for span in trace["spans"]] for trace in document["traces"]]
    assert outcomes == [["call", "skipped", "skipped", "tool_run", "call"], ["call"]]
    assert document["totals"]["models"] == [
        {"vendor": "openai", "model": "gpt-4o", "calls": 3, "failed": 1, "without_tokens": 0}
        | {"input_tokens": 312, "output_tokens": 21, "cached_tokens": None}
    ]


def test_json_is_valid_when_the_input_cannot_be_read(tmp_path):
    result = run_spanferry("inspect", tmp_path / "absent.json", "--json")

    assert result.returncode == 1
    assert json.loads(result.stdout)["traces"] == []


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_text_from_spans_cannot_control_the_terminal(inspect, flags):
    text = "\x1b]0;x\x07\x9b2J\r\n\u202e[red]"
    status = {"code": 2, "message": text + "long" * 1000}
    call = traces.span(1, 1, text, attributes=traces.chat(1, session=text, model=text), status=status)

    shown = inspect([call], *flags, service=text).stdout

    assert shown.replace("\n", "").isprintable()
    assert shown.count("[red]") >= 5
    assert "\n\\u202e" not in shown


def test_a_terminal_without_unicode_gets_ascii(inspect, conversation):
    shown = inspect(conversation, PYTHONIOENCODING="ascii").stdout

    assert "|  `- \\u691c\\u7d22" in shown
    assert "####................" in shown


def test_cycles_deep_chains_and_odd_times_are_drawn(inspect):
    chain = [traces.span(1, n, parent=n - 1) for n in range(1, 2001)]
    odd = [traces.span(2, 1, parent=2), traces.span(2, 2, parent=1, lasts=-5), traces.span(2, 3, parent=3)]

    lines = inspect(chain + odd).stdout.splitlines()

    assert sum("skipped:" in line for line in lines) == 2003
    assert max(map(len, lines)) < 120
