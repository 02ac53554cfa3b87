"""Calls and runs that log records report, in long sessions and beside spans of the same steps."""

import json
import random
import sqlite3
from contextlib import closing

import pytest
from msgspec.structs import replace

from spanferry.diagnostics import metrics
from spanferry.model.telemetry import Batch, LogRecord, SpanEvent
from tests.conformance.live import arrivals, play
from tests.support.clocked import clocked
from tests.support.processes import DATA
from tests.support.translating import EPOCH, MS, only_call, read_case, span, translate

AGENTS = sorted(
    folder
    for agent in ("claude-", "codex-", "gemini-cli", "qwen-")
    for folder in (DATA / "recordings").glob(f"{agent}*")
)
RESOURCE = {"service.name": "shop"}
CLAUDE_SPANS = "com.anthropic.claude_code.tracing"


def record(name, at, on=None, session="s", **attributes):
    """Times are in milliseconds. `on` is the span that it points to. Write an attribute's dots as `__`."""
    named = {key.replace("__", "."): value for key, value in attributes.items()}
    key = "conversation.id" if name.startswith("codex.") else "session.id"
    return LogRecord(
        trace_id=on and on.trace_id,
        span_id=on and on.span_id,
        time_ns=EPOCH + at * MS,
        attributes={"event.name": name, key: session, "model": "gpt-5"} | named,
        resource=RESOURCE,
    )


def prompt(at, text, **more):
    return record("codex.user_prompt", at, prompt=text, **more)


def request(at, **more):
    return record("codex.api_request", at, duration_ms="100", endpoint="/responses", **more)


def response(at, tokens, **more):
    counts = {"input_token_count": str(tokens), "output_token_count": "7"}
    return record("codex.sse_event", at, event__kind="response.completed", **counts | more)


def claude_call(at, tokens, **more):
    return record("claude_code.api_request", at, input_tokens=tokens, output_tokens=7, duration_ms=90, **more)


def asked(call):
    return [message["content"] for message in call["llm.request.data"].get("messages", ())]


def test_a_request_and_its_response_are_one_call_that_lasts_for_both():
    call = only_call(prompt(0, "Tides?"), request(200), response(900, 11))
    assert (asked(call), call["llm.usage.input_tokens"], call["llm.response.duration_ms"]) == (
        ["Tides?"],
        11,
        800,
    )


def test_a_request_that_was_given_up_is_a_call_and_takes_no_later_response():
    first, second = translate(
        prompt(0, "A?"), request(200), prompt(500, "B?"), request(700), response(900, 11)
    ).calls
    assert (asked(first), first["llm.response.outcome"]) == (["A?"], "abandoned")
    assert "llm.usage.input_tokens" not in first
    assert (asked(second), second["llm.usage.input_tokens"]) == (["B?"], 11)


def test_the_warm_up_of_a_websocket_is_no_call():
    warm_up = record("codex.websocket_request", 0), response(5, 3000, output_token_count="0")
    call = only_call(*warm_up, prompt(3, "Tides?"), record("codex.websocket_request", 50), response(900, 11))
    assert (asked(call), call["llm.usage.input_tokens"]) == (["Tides?"], 11)


def test_the_prompt_goes_to_the_call_that_answers_it_and_to_its_retries():
    calls = translate(
        record("claude_code.user_prompt", 0, prompt="Tides?"),
        claude_call(100, 1, query_source="generate_session_title"),
        record("claude_code.api_error", 200, error="Overloaded", duration_ms=90),
        claude_call(300, 2, query_source="repl_main_thread"),
        claude_call(400, 3, query_source="repl_main_thread"),
    ).calls
    assert list(map(asked, calls)) == [[], ["Tides?"], ["Tides?"], []]


def test_a_sub_agents_name_is_not_its_parents():
    calls = translate(claude_call(100, 1, agent__name="explorer"), claude_call(200, 2)).calls
    assert [call["agent_id"] for call in calls] == ["explorer", "shop"]


def test_a_request_body_that_was_cut_is_not_sent_as_the_history():
    body = json.dumps({"max_tokens": 9, "messages": [{"role": "user", "content": "Long ago"}] * 9})[:-30]
    translation = translate(
        record("claude_code.user_prompt", 0, prompt="Tides?"),
        record("claude_code.api_request_body", 10, body=body, body_truncated="true"),
        claude_call(100, 1),
    )
    (call,) = translation.calls
    assert (asked(call), call["llm.request.data"]["max_tokens"]) == (["Tides?"], 9)


def test_a_request_that_fits_two_calls_equally_is_given_to_neither():
    sent = record(
        "gemini_cli.api_request", 0, request_text='[{"role": "user", "parts": [{"text": "Tides?"}]}]'
    )
    answers = [
        record("gemini_cli.api_response", end, duration_ms=end, input_token_count=end) for end in (90, 99)
    ]
    translation = translate(sent, *answers)
    assert list(map(asked, translation.calls)) == [[], []]
    assert translation.diagnostics.total(metrics.GAPS) == 1


def test_two_runs_in_one_millisecond_are_two_runs():
    runs = [
        record("codex.tool_result", 50, tool_name="shell", call_id=each, duration_ms="9") for each in "ab"
    ]
    assert sorted(run["tool.id"] for run in translate(*runs, *runs).runs) == ["a", "b"]


@pytest.mark.parametrize("with_spans", [False, True])
def test_hours_without_a_pause_give_each_call_and_run_once(with_spans):
    """Each call takes 20 s and the tool after it 1 s, so every release falls in the middle of a call."""
    batch, turn = Batch(), span(name="turn", end=10_000_000)
    for number in range(400):
        at, on = number * 21_000, turn if with_spans else None
        ran = {"tool_name": "shell", "call_id": f"c{number}", "duration_ms": "500"}
        sent, result = request(at + 100, on=on), record("codex.tool_result", at + 20_900, on=on, **ran)
        batch.logs += [sent, response(at + 20_000, 1000 + number), result]
        if with_spans:
            counts = {"gen_ai.usage.input_tokens": 1000 + number, "gen_ai.usage.output_tokens": 7}
            counts["codex.usage.total_tokens"] = 1007 + number
            batch.spans.append(span(counts, parent=turn, start=at + 20_001, end=at + 20_003))
            for each in (sent, result):
                end, event = (each.time_ns - EPOCH) // MS, SpanEvent("event", each.time_ns, each.attributes)
                batch.spans.append(span(parent=turn, start=end - 100, end=end + 1, events=[event]))
    events = play(arrivals(batch, random.Random(1)))
    ends = [event["attributes"] for event in events if event["name"] == "llm.call.finish"]
    assert sorted(end.get("llm.usage.input_tokens", 0) for end in ends) == list(range(1000, 1400))
    assert {(end["llm.model"], end["session.id"]) for end in ends} == {("gpt-5", "s")}
    assert min(end["llm.response.duration_ms"] for end in ends) >= 20_000
    assert sum(event["name"] == "tool.result" for event in events) == 400


def test_a_request_is_waited_for_and_then_sent_without_its_response():
    with clocked() as live:
        live.pipeline.submit(Batch([], [request(200)])).result()
        live.wait(590)
        assert live.calls == []
        live.wait(11)
        assert [call["attributes"]["llm.response.outcome"] for call in live.calls] == ["abandoned"]


def test_a_request_that_is_sent_again_after_its_call_was_delivered_is_no_new_call():
    records = [prompt(0, "Tides?"), request(200), response(900, 11)]
    with clocked() as live:
        for logs in (records, records[:2]):
            live.pipeline.submit(Batch([], logs)).result()
            live.wait(700)
        assert len(live.calls) == 1


def test_a_call_that_starts_just_before_an_older_requests_time_is_up_keeps_its_response():
    records = [prompt(0, "A?"), request(200), prompt(590_000, "B?"), request(590_200), response(615_000, 11)]
    events = play(arrivals(Batch([], records), random.Random(1)))
    ends = [event["attributes"] for event in events if event["name"] == "llm.call.finish"]
    steps = [(end["llm.response.duration_ms"], end.get("llm.usage.input_tokens")) for end in ends]
    assert sorted(steps) == [(100, None), (24_900, 11)]


def test_a_prompt_never_goes_to_another_sessions_call_in_the_same_trace():
    job = span(name="ci job")
    calls = translate(
        record("claude_code.user_prompt", 0, on=job, session="alice", prompt="Alice's"),
        record("claude_code.user_prompt", 50, on=job, session="bob", prompt="Bob's"),
        claude_call(200, 1, on=job, session="alice"),
        claude_call(300, 2, on=job, session="bob"),
    ).calls
    assert {call["session_id"]: asked(call) for call in calls} == {"alice": ["Alice's"], "bob": ["Bob's"]}


@pytest.mark.parametrize("traces", [1, 6])
def test_a_file_with_hours_of_one_session_gives_each_call_once(traces):
    batch = Batch()
    for number in range(6):
        at, ids = number * 1_800_000, {"session.id": "s", "request_id": f"r{number}"}
        counts = {"model": "gpt-5", "input_tokens": number + 1, "output_tokens": 7}
        name, times = "claude_code.llm_request", {"start": at + 10, "end": at + 100}
        made = span(ids | counts, name=name, scope=CLAUDE_SPANS, **times)
        batch.spans.append(replace(made, trace_id=f"{number % traces + 1:032x}"))
        batch.logs.append(claude_call(at + 100, number + 1, request_id=f"r{number}"))
    assert [call["llm.usage.input_tokens"] for call in translate(batch).calls] == [1, 2, 3, 4, 5, 6]


def test_what_a_busy_session_has_delivered_leaves_the_state_folder(tmp_path):
    with clocked(tmp_path / "state") as live:
        for number in range(60):
            at = number * 21_000
            live.pipeline.submit(Batch([], [response(at, 1000 + number), request(at + 100)])).result()
            live.wait(21)
    (database,) = (tmp_path / "state").glob("*.db")
    with closing(sqlite3.connect(database)) as state:
        assert state.execute("SELECT count(*) FROM fragments").fetchone()[0] < 30


def test_a_run_whose_record_comes_after_it_was_sent_is_not_sent_again():
    attributes = {"session.id": "s", "tool_name": "Bash", "tool_use_id": "c"}
    ran = span(attributes, name="claude_code.tool", scope=CLAUDE_SPANS)
    late = record("claude_code.tool_result", 101, on=ran, tool_name="Bash", tool_use_id="c", duration_ms="99")
    with clocked() as live:
        live.submit(ran)
        live.wait(60)
        live.pipeline.submit(Batch([], [late])).result()
        live.wait(60)
        assert live.names.count("tool.result") == 1


@pytest.mark.parametrize(
    "folder", [each for each in AGENTS if len(list(each.glob("*.jsonl"))) == 2], ids=lambda f: f.name
)
def test_the_records_give_every_call_where_the_spans_go_elsewhere(folder):
    def tokens(translation):
        return [call.get("llm.usage.total_tokens") for call in translation.calls]

    both = read_case(folder)
    assert tokens(translate(Batch([], both.logs))) == tokens(translate(both))


@pytest.mark.parametrize("folder", AGENTS, ids=lambda folder: folder.name)
def test_records_are_counted_apart_from_spans(folder):
    translation = translate(batch := read_case(folder))
    total = translation.diagnostics.total
    assert total(metrics.CALLS) + total(metrics.CALLS_FROM_LOGS) == len(translation.calls)
    real_ids = {each.span_id for each in batch.spans}
    steps_with_spans = sum(step["span_id"] in real_ids for step in translation.calls + translation.runs)
    assert total(metrics.SPANS_ACCEPTED) == steps_with_spans + total(metrics.SPANS_SKIPPED)


@pytest.mark.parametrize("folder", AGENTS, ids=lambda folder: folder.name)
def test_no_address_leaves_and_no_command_without_content(folder):
    batch = read_case(folder)
    for to in ("cylestio", "boltfoundry"):
        assert "traveller@" not in json.dumps(translate(batch, to=to, content="masked").payloads)
    sent = json.dumps(translate(batch, content="none").payloads)
    assert [
        text for text in ("traveller@", "zq7731", "umbrella", "Drizzle", "You plan") if text in sent
    ] == []
