"""These tests check the events that are rendered for the Cylestio cloud and the Local Server."""

import copy
import json
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spanferry.destinations.cylestio_local.settings import CylestioLocalSettings
from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import Context, Failure, Origin
from spanferry.model.messages import Choice, Function, Message, ToolCall
from spanferry.model.payloads import Ordering
from tests.support.stand_ins import event_problem
from tests.support.stand_ins_events import TRACE, call, payloads, run, session

START = 1_736_937_000_000_123_456  # 2025-01-15T10:30:00.000123456Z


def events(*steps, to="cylestio", **settings):
    return [json.loads(payload.body) for payload in payloads(to, *steps, **settings)]


def attributes(*steps, **options):
    return [event["attributes"] for event in events(*steps, **options)]


def tool_call_choices(arguments, text=None):
    return [Choice(Message("assistant", text, [ToolCall(Function("weather", arguments), "call_1")]))]


def test_a_call_is_a_start_and_a_finish():
    tools = [{"type": "function", "function": {"name": "weather"}}]
    start, finish = events(
        call(
            span_id="b7ad6b7169203331",
            parent_id="00f067aa0ba902b7",
            start_ns=START,
            origin=Origin("shop", "box", "amd64", 2, "linux", "6.1", "cpython", "3.11.7"),
            response_model="gpt-4o-2024-08-06",
            response_id="chatcmpl-1",
            tools=tools,
            parameters={"temperature": 0.0},
            choices=tool_call_choices('{"city": "Oslo"}', "Checking."),
            finish_reason="tool_calls",
            cached_tokens=0,
            reasoning_tokens=2,
        )
    )
    envelope = {
        "schema_version": "1.0",
        "trace_id": TRACE,
        "span_id": "b7ad6b7169203331",
        "parent_span_id": "00f067aa0ba902b7",
        "level": "INFO",
        "agent_id": "helper",
        "session_id": "s-1",
    }
    shared = {
        "host.name": "box",
        "host.arch": "amd64",
        "host.cpu_count": 2,
        "os.name": "linux",
        "os.version": "6.1",
        "process.runtime.name": "cpython",
        "process.runtime.version": "3.11.7",
        "session.id": "s-1",
        "user.id": "u-1",
        "llm.vendor": "openai",
        "llm.model": "gpt-4o-2024-08-06",
    }
    assert start.pop("attributes") == shared | {
        "llm.request.data": {
            "model": "gpt-4o",
            "messages": [{"role": "system", "content": "Be brief."}, {"role": "user", "content": "Hi"}],
            "tools": tools,
            "temperature": 0.0,
        }
    }
    assert finish.pop("attributes") == shared | {
        "llm.response.duration_ms": 250,
        "llm.response.id": "chatcmpl-1",
        "llm.response.finish_reason": "tool_calls",
        "llm.response.content": [
            {"type": "text", "text": "Checking."},
            {"type": "tool_use", "id": "call_1", "name": "weather", "input": {"city": "Oslo"}},
        ],
        "llm.usage.input_tokens": 12,
        "llm.usage.output_tokens": 3,
        "llm.usage.total_tokens": 15,
        "llm.usage.cached_input_tokens": 0,
        "llm.usage.reasoning_tokens": 2,
    }
    assert start == envelope | {"name": "llm.call.start", "timestamp": "2025-01-15T10:30:00.000123Z"}
    assert finish == envelope | {"name": "llm.call.finish", "timestamp": "2025-01-15T10:30:00.250123Z"}


def test_each_event_has_its_ordering_within_its_session():
    rendered = payloads("cylestio", *session(call(), run(), call(failure=Failure())))
    assert [(payload.kind, payload.ordering) for payload in rendered] == [
        ("session.start", Ordering.OPENS),
        ("llm.call.start", Ordering.WITHIN),
        ("llm.call.finish", Ordering.FOLLOWS),
        ("tool.execution", Ordering.WITHIN),
        ("tool.result", Ordering.FOLLOWS),
        ("llm.call.start", Ordering.WITHIN),
        ("llm.call.error", Ordering.FOLLOWS),
        ("session.end", Ordering.CLOSES),
    ]
    for payload in rendered:
        event = json.loads(payload.body)
        assert (payload.ordering_key, payload.kind) == ("s-1", event["name"])
        assert payload.step == f"{event['trace_id']}:{event['span_id']}"


def test_a_sessions_end_sums_it_up_under_both_documents_names():
    steps = call(start_ns=START), call(start_ns=START + 10**9, failure=Failure())
    assert attributes(*session(*steps))[-1] == {
        "session.id": "s-1",
        "user.id": "u-1",
        "session.duration_ms": 1250,
        "session_duration_ms": 1250,
        "session.events_count": 4,
        "total_events": 4,
        "completion_status": "error",
    }
    assert attributes(*session(call()))[-1]["completion_status"] == "completed"


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (Failure("Slow down", "RateLimitError", 429), "Slow down"),
        (Failure(None, "RateLimitError", 429), "RateLimitError"),
        (Failure(None, None, 429), "HTTP 429"),
        (Failure(), "unknown"),
    ],
)
def test_an_error_always_has_a_message(failure, message):
    for step in call(failure=failure), run(failure=failure):
        start, end = events(step)
        assert (start["level"], end["level"]) == ("INFO", "ERROR")
        assert end["attributes"]["error.message"] == message
        assert end["attributes"].get("error.type") == failure.type
    assert end["attributes"]["tool.status"] == "error"


def test_only_required_fields_get_a_fallback():
    nothing = dict.fromkeys(["vendor", "request_model", "finish_reason", "input_tokens", "output_tokens"])
    context = Context("s-1", agent="helper")
    start, finish, execution, result = attributes(
        call(messages=[], choices=[], context=context, **nothing),
        run(name=None, call_id=None, arguments=None, result=None, context=context),
    )
    model = {"session.id": "s-1", "llm.vendor": "unknown", "llm.model": "unknown"}
    tool = {"session.id": "s-1", "tool.name": "unknown"}
    assert start == model | {"llm.request.data": {}}
    assert finish == model | {"llm.response.duration_ms": 250}
    assert execution == tool | {"tool.params": {}}
    assert result == tool | {"tool.status": "success", "tool.execution_time_ms": 40}


def test_a_total_needs_both_parts_but_for_an_embedding():
    assert "llm.usage.total_tokens" not in attributes(call(output_tokens=None))[1]
    assert attributes(call(output_tokens=None, operation="embedding"))[1]["llm.usage.total_tokens"] == 12


@pytest.mark.parametrize("result", [0, False, "", [], [1, 2]])
def test_a_result_is_sent_as_it_is(result):
    execution, end = attributes(run(result=result, inferred=True, framework="langgraph"))
    assert end["tool.result"] == result
    assert (execution["tool.inferred"], execution["framework.name"]) == (True, "langgraph")


@pytest.mark.parametrize(("written", "sent"), [("", {}), ('{"a": ', '{"a": '), ('"\\ud83d"', '"\\ud83d"')])
def test_arguments_that_are_not_json_stay_text(written, sent):
    assert attributes(call(choices=tool_call_choices(written)))[1]["llm.response.content"][0]["input"] == sent


def test_reasoning_refusals_and_further_choices_are_kept_apart_from_the_reply():
    choices = [
        Choice(Message("assistant", "Yes", reasoning_content="Hm")),
        Choice(Message("assistant", None, refusal="No")),
    ]
    finish = attributes(call(choices=choices))[1]
    assert finish["llm.response.content"] == [{"type": "text", "text": "Yes"}]
    assert finish["llm.response.reasoning"] == "Hm"
    assert finish["llm.response.other_choices"] == [[{"type": "text", "text": "No"}]]


@pytest.mark.parametrize("to", ["cylestio", "cylestio-local"])
def test_passed_through_attributes_override_nothing(to):
    listed = {"tenant": "acme", "session.id": "other", "llm.model": "other", "host.name": "other"}
    step = call(context=Context("s-1", agent="helper", passed_through=listed), origin=Origin(host_name="box"))
    for sent in attributes(step, to=to):
        assert [sent[name] for name in listed] == ["acme", "s-1", "gpt-4o", "box"]


def test_the_local_server_gets_no_attribute_that_names_an_agent():
    listed = {"agent.id": "x", "agent.name": "x", "application.name": "x"}
    step = run(context=Context("s-1", agent="helper", passed_through=listed))
    assert all(listed.items() <= sent.items() for sent in attributes(step))
    assert not any(listed.keys() & sent.keys() for sent in attributes(step, to="cylestio-local"))


def test_the_guides_vocabulary_comes_with_a_warning():
    steps = call(), call(failure=Failure("No")), run(), run(failure=Failure("No"))
    sent = events(*steps, to="cylestio-local", vocabulary="guide")
    assert [event["name"] for event in sent] == [
        *("llm.request", "llm.response", "llm.request", "llm.error"),
        *("tool.execution", "tool.success", "tool.execution", "tool.error"),
    ]
    request, response, _, _, execution, success, *_ = [event["attributes"] for event in sent]
    assert (request["llm.request.model"], request["llm.request.tokens"]) == ("gpt-4o", 12)
    assert (response["llm.response.time_ms"], response["llm.response.tokens"]) == (250, 3)
    assert (execution["tool.input"], success["tool.output"]) == ({"city": "Oslo"}, "4 C")

    diagnostics = Diagnostics()
    DESTINATIONS["cylestio-local"].make_renderer("cylestio-local/a", CylestioLocalSettings(), diagnostics)
    DESTINATIONS["cylestio-local"].make_renderer(
        "cylestio-local/b", CylestioLocalSettings(vocabulary="guide"), diagnostics
    )
    (hint,) = diagnostics.hints()
    assert hint.startswith("cylestio-local/b: ")
    assert "two finished calls" in hint


@given(st.integers(-(2**80), 2**80), st.integers(-(2**80), 2**80))
def test_any_times_give_valid_events_in_order(start_ns, end_ns):
    sent = events(*session(call(start_ns=start_ns, end_ns=end_ns)))
    assert [event_problem(event) for event in sent] == [None] * 4
    assert datetime.fromisoformat(sent[1]["timestamp"]) <= datetime.fromisoformat(sent[2]["timestamp"])
    assert sent[2]["attributes"]["llm.response.duration_ms"] >= 0


def nested(depth):
    value = []
    for _ in range(depth):
        value = [value]
    return value


@pytest.mark.parametrize("to", DESTINATIONS)
@pytest.mark.parametrize(
    "odd",
    ["half \ud83d", {"\udc00": 1}, float("nan"), 10**5000, object(), nested(5000), {(1, 2): 3}],
    ids=["surrogate", "surrogate-key", "nan", "huge", "object", "deep", "tuple-key"],
)
def test_a_value_that_json_cannot_hold_costs_only_itself(to, odd):
    body = payloads(to, call(parameters={"odd": odd, "seed": 7}))[0].body
    assert b'"seed":7' in body
    assert b"Be brief." in body
    json.dumps(json.loads(body.decode()), ensure_ascii=False, allow_nan=False).encode()


@pytest.mark.parametrize(
    ("to", "settings"), [*((to, {}) for to in DESTINATIONS), ("cylestio-local", {"vocabulary": "guide"})]
)
def test_rendering_changes_nothing_and_repeats_itself(to, settings):
    parts = [{"type": "text", "text": "a\nb"}]
    context = Context("s-1", agent="helper", passed_through={"agent.id": "x"})
    chat = call(
        context=context,
        messages=[Message("user", parts)],
        choices=[Choice(Message("assistant", parts))],
        parameters={"temperature": "hot"},
    )
    steps = session(chat, run(context=context, result=[1]))
    before = copy.deepcopy(steps)
    first = payloads(to, *steps, **settings)
    assert steps == before
    assert first == payloads(to, *steps, **settings)
    assert not any(b"\n" in payload.body for payload in first)
