import json

import pytest

from tests.recorder.scenes.catalogue import SCENES
from tests.recorder.scenes.expectations import expectations
from tests.recorder.scenes.exports import begun_between
from tests.recorder.scenes.model import Served, Tokens
from tests.recorder.scenes.spans import Spans

MODEL = "gpt-4.1-mini"


def serve(name, *times_ms):
    """Serve the scene's first replies at these times. Reply n has the id reply-n and 3001 + n tokens."""
    scene = SCENES[name]
    replies = [(turn, reply) for turn in scene.turns for reply in turn.replies]
    return [
        Served(scene, turn, reply, request(turn), f"reply-{n}", Tokens(3001 + n, 601 + n, 512, 0), at_ms)
        for n, ((turn, reply), at_ms) in enumerate(zip(replies, times_ms, strict=False))
    ]


def request(turn):
    model = turn.host.model if turn.host else MODEL
    return {"model": model, "messages": [{"role": "user", "content": turn.question}]}


def span(name, start_ms, end_ms, *values, parent=None, trace="t", **fields):
    return fields | {
        "name": name,
        "traceId": trace,
        "spanId": name,
        "parentSpanId": parent,
        "startTimeUnixNano": str(start_ms * 10**6),
        "endTimeUnixNano": str(end_ms * 10**6),
        "attributes": [{"key": f"key{n}", "value": {"stringValue": str(v)}} for n, v in enumerate(values)],
    }


def export(*spans):
    return {"resourceSpans": [{"scopeSpans": [{"spans": list(spans)}]}]}


def expect(served, *spans, runs=()):
    return expectations(served, runs, Spans([export(*spans)], []))[0]


def run_of(served, name, at_ms, **outcome):
    return {
        "name": name,
        "params": {"order": "A-17"},
        "question": served[0].question,
        "at_ms": at_ms,
    } | outcome


def test_only_facts_that_the_span_holds_are_expected():
    served = serve("cache", 100)

    expected, gaps = expectations(served, [], Spans([export(span("chat", 80, 120, MODEL, 3001))], []))

    [call] = expected["calls"]
    assert (call["input_tokens"], call["vendor"], call["failed"]) == (3001, "openai", False)
    assert {"output_tokens", "reply", "messages", "session_id"} <= set(gaps["call 1"])
    assert not call.keys() & set(gaps["call 1"])


def test_a_question_with_an_image_is_counted_but_its_text_is_not_expected():
    served = serve("image", 100)

    [call] = expect(served, span("chat", 80, 120, MODEL, served[0].question))["calls"]

    assert (call["messages"], call["messages_at_most"]) == ([], 1)


def test_a_span_around_a_429_and_its_retry_shows_only_the_retry():
    expected = expect(serve("retry", 100, 200), span("chat", 80, 220, MODEL))

    assert [call["step"] for call in expected["calls"]] == ["call 2"]
    assert "overlapping" not in expected


def test_a_failed_attempt_inside_its_fallbacks_span_makes_the_calls_overlap():
    attempt = span("attempt", 85, 120, MODEL, parent="chat", status={"code": 2})

    expected = expect(serve("fallback", 100, 200), span("chat", 80, 220, MODEL), attempt)

    assert [call["failed"] for call in expected["calls"]] == [True, False]
    assert expected["overlapping"]


def test_a_chains_span_alone_shows_no_call():
    served = serve("cancelled", 100)

    assert expect(served, span("chain", 80, 400, served[0].question))["calls"] == []


@pytest.mark.parametrize(("status", "failed"), [({"code": 2}, True), ({"code": 1}, None)])
def test_a_cancelled_call_is_a_failure_only_where_its_span_says_so(status, failed):
    [call] = expect(serve("cancelled", 100), span("chat", 80, 400, MODEL, status=status))["calls"]

    assert call.get("failed") is failed


@pytest.mark.parametrize(("dropped", "tokens"), [(0, None), (9, 3001)])
def test_only_a_cut_span_is_completed_from_its_parent(dropped, tokens):
    parent = span("node", 70, 130, json.dumps({"input": 3001, "output": 601}))
    chat = span("chat", 80, 120, MODEL, parent="node", droppedAttributesCount=dropped)

    [call] = expect(serve("cache", 100), parent, chat)["calls"]

    assert call.get("input_tokens") == tokens


def test_a_concurrent_call_takes_nothing_from_the_other_users_span():
    ana, _, _, bo = serve("two-users", 100, 0, 0, 110)
    spans = [
        span("a", 80, 130, MODEL, "reply-0", "sess-ana", trace="a"),
        span("b", 80, 130, MODEL, "reply-3", "user-ana", trace="b"),
    ]

    expected = expect([ana, bo], *spans)

    assert expected["calls"][0]["session_id"] == "sess-ana"
    assert "user_id" not in expected["calls"][0]
    assert expected["overlapping"]


@pytest.mark.parametrize(("address", "vendor"), [("api.groq.com", "groq"), ("openai", None)])
def test_a_compatible_hosts_vendor_needs_its_address(address, vendor):
    served = serve("compatible-hosts", 100)

    [call] = expect(served, span("chat", 80, 120, served[0].request["model"], address))["calls"]

    assert call.get("vendor") == vendor


@pytest.mark.parametrize(("in_the_reply", "call_id"), [(["call_0"], "call_0"), ([], None)])
def test_a_reused_id_in_the_history_is_no_evidence_for_the_reply(in_the_reply, call_id):
    served = serve("reused-ids", 100)
    served[0].request["messages"].append({"role": "tool", "tool_call_id": "call_0", "content": "Dry"})

    [call] = expect(served, span("chat", 80, 120, MODEL, "weather", "Oslo", "call_0", *in_the_reply))["calls"]

    assert call["tool_calls"][0].get("id") == call_id


@pytest.mark.parametrize(
    ("message", "status"),
    [
        ({"content": "No.", "status": "error"}, "error"),
        ({"content": json.dumps({"is_error": True})}, "error"),
        ({"response": {"denied": True}}, "error"),
        ({"content": "No.", "is_error": False}, None),
    ],
)
def test_a_refusal_is_an_error_only_where_something_marks_it(message, status):
    calls = [span("first", 80, 120, MODEL), span("second", 180, 220, MODEL, json.dumps(message))]

    [run] = expect(serve("denied", 100, 200), *calls)["tool_runs"]

    assert (run["name"], run.get("status")) == ("refund", status)


def test_a_failed_tool_span_gives_the_run_its_error():
    served = serve("tool-raises", 100)
    tool = span("execute_tool cancel", 130, 150, "A-17", status={"code": 2, "message": "It has shipped"})

    [run] = expect(served, tool, runs=[run_of(served, "cancel", 140, error="It has shipped")])["tool_runs"]

    assert run == {
        "name": "cancel",
        "params": {"order": "A-17"},
        "error": "It has shipped",
        "status": "error",
    }


def test_a_run_is_optional_if_only_its_wait_for_approval_was_recorded():
    served = serve("approval", 100, 300)
    spans = [span("chat", 80, 120, MODEL), span("refund", 125, 130)]

    expected = expect(served, *spans, runs=[run_of(served, "refund", 250, result="Refunded")])

    assert expected["tool_runs"] == [{"name": "refund", "optional": True}]


def test_a_span_belongs_to_the_scene_in_which_it_began():
    late, following = span("late", 100, 900), span("next", 500, 600)
    exports = [export(following), export(late, following)]

    assert begun_between(exports, 0, 500) == [export(late)]
