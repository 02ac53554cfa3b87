"""The parser's own rules: resources, open spans, log records, its caches and its guard against bugs."""

import json
import sys
from itertools import combinations

import pytest

from spanferry.model.telemetry import LogRecord
from spanferry.settings.processors import AttributeNames
from spanferry.translation.dialects import model_calls
from spanferry.translation.dialects.parser import SpanParser
from spanferry.translation.dialects.registry import DIALECTS
from tests.support.translating import EPOCH, chat, only_call, span, translate


def test_a_resource_gives_the_context_that_the_spans_lack():
    call = only_call(chat({"user.id": "ada"}, resource={"session.id": "s1", "user.id": "bob"}))
    assert (call["session_id"], call["user.id"]) == ("s1", "ada")


@pytest.mark.parametrize(
    ("attributes", "is_open_call", "agent"),
    [
        ({"gen_ai.operation.name": "chat"}, True, None),
        ({"langfuse.observation.type": "agent"}, False, "clerk"),
    ],
)
def test_an_open_span_gives_its_context_but_no_step(attributes, is_open_call, agent):
    still_open = span(attributes | {"session.id": "s1", "spanferry.open": True}, name="clerk")
    parsed = SpanParser(AttributeNames()).parse_span(still_open)
    assert (parsed.still_open, parsed.is_open_call, parsed.step) == (True, is_open_call, None)
    assert (parsed.context.session_id, parsed.context.agent) == ("s1", agent)


@pytest.mark.parametrize(("operation", "calls"), [("chat", 1), ("invoke_agent", 0)])
def test_a_details_record_is_a_call_only_if_it_describes_one(operation, calls):
    attributes = chat({"gen_ai.operation.name": operation}).attributes
    name = "gen_ai.client.inference.operation.details"
    assert len(translate(LogRecord(time_ns=EPOCH, event_name=name, attributes=attributes)).calls) == calls


def test_calls_are_read_alike_once_the_caches_are_full():
    prefixes = [dialect.key_prefixes[0] for dialect in DIALECTS if dialect.name and dialect.key_prefixes]
    mixtures = list(combinations(prefixes, 2))
    assert len(mixtures) > 256
    padding = {f"app.{n}": n for n in range(150)}
    spans = [
        chat(
            padding | dict.fromkeys(keys, ""),
            question=f"Q{n}",
            trace=n,
            start=n,
            resource={"host.name": f"h{n}"},
        )
        for n, keys in enumerate(mixtures, 1)
    ]
    calls = translate(*spans).calls
    delivered = {call["host.name"]: call["llm.request.data"]["messages"][0]["content"] for call in calls}
    assert delivered == {f"h{n}": f"Q{n}" for n in range(1, len(spans) + 1)}


def test_a_bug_in_one_reader_costs_only_its_fields(monkeypatch):
    monkeypatch.setattr(model_calls, "first_count", lambda *_: 1 / 0)
    call = only_call(chat())
    assert "llm.usage.input_tokens" not in call
    assert call["llm.response.content"] == [{"type": "text", "text": "Hi."}]
    explanation = SpanParser(AttributeNames()).parse_span(chat()).explanation
    assert explanation == "could not be read in full: ZeroDivisionError in read_tokens"


def test_a_truncated_value_that_is_nested_too_deeply_keeps_its_start():
    text = '[{"role": "user", "content": "Hello?"}, ' + "[" * 100
    call = only_call(chat({"gen_ai.input.messages": text}))
    assert call["llm.request.data"]["messages"] == [{"role": "user", "content": "Hello?"}]


def test_a_result_that_is_nested_nearly_to_the_recursion_limit_costs_no_other_message():
    """It can be shallow enough to decode, and too deep to encode from further down the stack."""
    parser, limit = SpanParser(AttributeNames()), sys.getrecursionlimit()
    for depth in range(limit - 200, limit):
        result = '{"role": "tool", "content": ' + "[" * depth + "]" * depth + "}"
        body = '[{"role": "user", "content": "Hello?"}, ' + result + "]"
        parsed = parser.parse_span(span({"openinference.span.kind": "LLM", "input.value": body}))
        assert (parsed.explanation, parsed.step.messages[0].content) == (None, "Hello?")


def test_a_lone_surrogate_in_a_tool_definition_is_replaced():
    call = chat()
    call.attributes["gen_ai.tool.definitions"] = [{"name": "stock", "description": "Half: \ud83d"}]
    (tool,) = only_call(call)["llm.request.data"]["tools"]
    assert tool["function"] == {"name": "stock", "description": "Half: \ufffd"}


def test_a_session_key_of_any_spelling_is_found_in_metadata():
    call = chat({"langfuse.trace.metadata": json.dumps({'the "chat"': "s1"})})
    assert only_call(call, attributes={"session": ['the "chat"']})["session_id"] == "s1"
