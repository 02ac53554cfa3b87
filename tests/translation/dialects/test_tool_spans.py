"""A tool's arguments, result and failure, out of whatever a framework wraps them in."""

import json

import pytest

from tests.support.translating import span, translate

SKU = {"sku": "A"}
PARTS = [{"type": "text", "text": "Out of stock."}]


def run_with(attributes, **more):
    tool = span({"gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": "stock"}, **more)
    tool.attributes |= attributes
    (run,) = translate(tool).runs
    return run


def nested(value, depth, wrap):
    for _ in range(depth):
        value = wrap(value)
    return value


@pytest.mark.parametrize(
    ("recorded", "arguments", "call_id"),
    [
        ({"type": "tool_call", "id": "c1", "name": "stock", "args": SKU}, SKU, "c1"),
        ({"args": [SKU], "kwargs": {}}, SKU, None),
        ({"args": ["A", 2], "kwargs": {}}, ["A", 2], None),
        ({"args": ["A"], "kwargs": {"count": 2}}, ["A", {"count": 2}], None),
        (nested(SKU, 4, lambda inner: {"arguments": inner}), SKU, None),
    ],
)
def test_arguments_are_unwrapped(recorded, arguments, call_id):
    run = run_with({"gen_ai.tool.call.arguments": json.dumps(recorded)})
    assert (run["tool.params"], run.get("tool.id")) == (arguments, call_id)


@pytest.mark.parametrize(
    ("recorded", "failed"),
    [
        ({"content": PARTS, "isError": False}, False),
        ({"content": PARTS, "isError": True}, True),
        ({"content": "Out of stock.", "tool_call_id": "c1", "status": "error"}, True),
        (nested("Out of stock.", 4, lambda inner: {"output": inner, "kwargs": {}}), False),
    ],
)
def test_a_result_is_unwrapped_with_its_failure(recorded, failed):
    run = run_with({"gen_ai.tool.call.result": json.dumps(recorded)})
    assert run["tool.result"] == "Out of stock."
    outcome = ("error", "Out of stock.") if failed else ("success", None)
    assert (run["tool.status"], run.get("error.message")) == outcome


def test_arguments_and_a_result_that_are_recorded_as_messages_are_read():
    request = [{"parts": [{"type": "text", "content": "Looking."}, {"type": "tool_call", "arguments": SKU}]}]
    reply = [{"parts": []}, {"parts": [{"type": "tool_call_response", "response": "three"}]}]
    run = run_with(
        {"gen_ai.input.messages": json.dumps(request), "gen_ai.output.messages": json.dumps(reply)}
    )
    assert (run["tool.params"], run["tool.result"]) == (SKU, "three")


def test_a_placeholder_gives_way_to_the_next_key():
    attributes = {"gen_ai.tool.call.result": "__REDACTED__", "gen_ai.tool.output": "three"}
    assert run_with(attributes, scope="openlit")["tool.result"] == "three"


def test_messages_without_a_tools_part_give_no_arguments():
    assert run_with({"gen_ai.input.messages": json.dumps([{"parts": PARTS}])})["tool.params"] == {}


def test_text_that_only_starts_like_a_repr_stays_text():
    assert run_with({"gen_ai.tool.call.result": "['a', \0]"})["tool.result"] == "['a', \0]"


def test_what_json_cannot_hold_is_left_out():
    result = {"left": 3, "handle": object(), "deep": nested("x", 100, lambda inner: [inner])}
    assert run_with({"gen_ai.tool.call.result": result})["tool.result"] == {
        "left": 3,
        "handle": None,
        "deep": nested("[nested too deeply]", 47, lambda inner: [inner]),
    }
