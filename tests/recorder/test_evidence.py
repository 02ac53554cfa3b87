import base64
import json
from pathlib import Path

import msgspec
import pytest

from examples.scripted_model import Reply, Served
from tests.recorder.evidence import Evidence, Telemetry, unpacked
from tests.recorder.expectations import expectations, request_facts
from tests.recorder.scrub import scrubbed
from tests.recorder.served_requests import Request


def span(name, start_ms, end_ms, value="", parent=None):
    return {
        "name": name,
        "traceId": "trace",
        "spanId": f"{name}@{start_ms}",
        "parentSpanId": parent and parent["spanId"],
        "startTimeUnixNano": start_ms * 10**6,
        "endTimeUnixNano": end_ms * 10**6,
        "attributes": [{"key": "any", "value": {"stringValue": value} if isinstance(value, str) else value}],
    }


def telemetry(*spans):
    return Telemetry([{"resourceSpans": [{"scopeSpans": [{"spans": spans}]}]}], [])


def packed(document):
    return {"bytesValue": base64.b64encode(msgspec.msgpack.encode(document)).decode()}


def test_messagepack_is_opened():
    evidence = Evidence([span("chat", 0, 1, packed({"meta": {"temperature": 0.35, "texts": ["Zürich"]}}))])
    assert evidence.holds(0.35)
    assert evidence.holds("Zürich")


@pytest.mark.parametrize(
    "value", ["Output(tokens=307, te...", "Traceback (most recent call last):\n line 307"]
)
def test_previews_and_stack_traces_hold_nothing(value):
    assert not Evidence([span("chat", 0, 1, value)]).holds(307)


@pytest.mark.parametrize(("last_step", "held"), [("fail", True), ("other", False)])
def test_retries_do_not_make_a_span_a_wrapper(last_step, held):
    spans = telemetry(span("step", 0, 90, "reply"), span("chat", 10, 80), span("step", 100, 300))
    _, reply, _ = spans.of_call(50, {50: "answer", 150: "fail", 250: last_step})
    assert reply.holds("reply") is held


def test_a_later_span_does_not_describe_the_request():
    step = span("step", 0, 90)
    request, reply, _ = telemetry(step, span("tool", 70, 80, "a description", step)).of_call(50, {50: "tool"})
    assert reply.holds("a description")
    assert not request.holds("a description")


@pytest.mark.parametrize(("ids", "held"), [(["call_1"], False), (["call_1", "call_1"], True)])
def test_a_definition_and_a_result_are_no_tool_call(ids, held):
    call = {"name": "get_forecast", "arguments": {"city": "Graz"}, "id": "call_1"}
    request = Request("gpt", None, None, ["get_forecast"], tool_calls=[call])
    evidence = Evidence([span("chat", 0, 1, json.dumps(["get_forecast", *ids]))])
    facts = {name: held for name, _, held in request_facts(request, evidence, [], [])}
    assert facts["history_tool_calls"] is held


@pytest.mark.parametrize(
    ("start_ms", "runs"), [(0, []), (70, [{"name": "get_forecast", "status": "success"}])]
)
def test_a_name_alone_is_a_run_only_between_calls(start_ms, runs):
    served = [Served(50, "/chat", {"model": "gpt", "messages": []}, Reply("tool", tool="get_forecast"))]
    expected, _ = expectations(served, telemetry(span("any", start_ms, 90, "get_forecast")))
    assert expected["tool_runs"] == runs


def test_paths_are_scrubbed_inside_messagepack():
    value = packed({"stack": ['File "/scratch/recorder-x1/main.py"', "workdir:recorder-x1"], "tokens": 3})
    value = scrubbed(value, Path("/scratch/recorder-x1"), Path("/envs/one"))
    assert unpacked(value) == {"stack": ['File "/app/main.py"', "workdir:app"], "tokens": 3}
