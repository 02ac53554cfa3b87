"""The messages that AgentCore keeps in log records return to their spans."""

import json

import pytest

from tests.sources.files.layouts import CALL, START_NS, TRACE, lines
from tests.sources.files.reading import SAMPLES, read

IDS = {"traceId": TRACE, "spanId": CALL, "scope": {"name": "strands.telemetry.tracer"}}
CHAT = {"gen_ai.operation.name": "chat", "gen_ai.request.model": "m", "gen_ai.event.start_time": "now"}
TOOL_USE = {"toolUse": {"toolUseId": "c1", "name": "stock", "input": {}}}
TOOL_RESULT = {"toolResult": {"toolUseId": "c1", "content": [{"text": "4"}]}}


def split(attributes, **sides):
    body = {side: {"messages": [{"role": r, "content": c} for r, c in said]} for side, said in sides.items()}
    span = IDS | {"name": "chat", "startTimeUnixNano": START_NS, "attributes": attributes}
    return lines([IDS | {"timeUnixNano": START_NS, "body": body}, span])


def blocks(block):
    return {"content": json.dumps([block])}


def history(events):
    messages = events[1]["attributes"]["llm.request.data"].get("messages", [])
    return [(message["role"], message.get("content")) for message in messages]


@pytest.mark.parametrize(
    ("assistant", "expected"),
    [
        (TOOL_USE, [("user", "Kettles?"), ("assistant", None), ("tool", "4")]),
        ({"text": "Hello."}, [("assistant", "Hello."), ("user", "Kettles?")]),
    ],
)
def test_events_return_in_the_order_of_the_conversation(read_content, caplog, assistant, expected):
    content = split(
        CHAT,
        input=[("user", blocks({"text": "Kettles?"})), ("tool", blocks(TOOL_RESULT))],
        output=[
            ("assistant", blocks(assistant)),
            ("assistant", {"message": "Four.", "finish_reason": "stop"}),
        ],
    )

    events = read_content(content).events

    assert history(events) == expected
    assert "Some histories may be short" in caplog.text
    assert events[2]["attributes"]["llm.response.content"] == [{"type": "text", "text": "Four."}]


def test_the_conventions_attributes_are_known_by_their_shape(read_content):
    parts = [{"type": "text", "content": "Be brief."}]
    said = [("system", json.dumps(parts)), ("user", json.dumps([{"role": "user", "parts": parts}]))]

    events = read_content(split(CHAT, input=said)).events

    assert history(events) == [("system", "Be brief."), ("user", "Be brief.")]


def test_a_text_is_never_given_to_a_role_by_guess(read_content, caplog):
    roles = {"gen_ai.prompt.0.role": "system", "gen_ai.prompt.1.role": "user"}

    events = read_content(split(CHAT | roles, input=[("unknown", "Whose?")])).events

    assert history(events) == []
    assert "Some messages are left out" in caplog.text


def test_records_and_spans_may_be_in_different_files(tmp_path, caplog):
    rows = SAMPLES["agentcore-jsonl"].read_bytes().splitlines(keepends=True)
    for name, wanted in (("records", True), ("spans", False)):
        (tmp_path / name).write_bytes(b"".join(row for row in rows if ("body" in json.loads(row)) is wanted))

    assert read(tmp_path) == read(SAMPLES["agentcore-jsonl"])
    assert read(tmp_path / "records") == ([], [])
    assert "Pass the log group aws/spans" in caplog.text
