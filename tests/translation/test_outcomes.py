"""Calls and runs that did not simply succeed: failed, refused, paused, cached and abandoned ones."""

import json

import pytest

from spanferry.diagnostics.metrics import CALLS, GAPS, SPANS_ACCEPTED, SPANS_SKIPPED, TOOL_RUNS
from spanferry.model.telemetry import SpanEvent, SpanKind
from tests.support.clocked import clocked
from tests.support.processes import DATA
from tests.support.translating import CASES, SCENES, chat, only_call, read_case, span, translate
from tests.translation.test_tool_runs import QUESTION, REQUEST, RESULT, asking, carrying, tool

AGENTS_SDK = "opentelemetry.instrumentation.openai_agents"
ARGUMENTS = {"gen_ai.tool.call.arguments": {"sku": 1}}


def recorded(name, **options):
    (folder,) = DATA.glob(f"*/{name}")
    return translate(read_case(folder), **options)


@pytest.mark.parametrize("folder", SCENES + CASES, ids=lambda folder: folder.name)
def test_every_span_is_counted_once(folder):
    total = translate(read_case(folder)).diagnostics.total
    assert total(SPANS_ACCEPTED) == total(CALLS) + total(TOOL_RUNS, "span") + total(SPANS_SKIPPED)


@pytest.mark.parametrize(
    ("name", "reason", "spans"),
    [
        ("cache-hit-billed-as-call", "cache_hit", 2),
        ("cache-hit-marked-zero-cost", "cache_hit", 2),
        ("openllmetry-langgraph-cache", "cache_hit", 2),
        ("usage-span-counted-as-call", "bookkeeping", 1),
        ("paused-tool-counts-twice", "paused", 1),
        ("openllmetry-agents-approval", "paused", 1),
    ],
)
def test_a_span_that_is_no_call_or_run_is_counted_under_its_reason(name, reason, spans):
    assert recorded(name).diagnostics.total(SPANS_SKIPPED, reason) == spans


def test_a_cache_hit_is_known_long_after_the_first_reply_and_after_a_restart(folder):
    same_id = {"gen_ai.response.id": "r-1"}
    with clocked(folder) as before:
        before.submit(chat(same_id))
        before.wait(7)
    with clocked(folder) as after:
        after.submit(chat(same_id, trace=2, start=3_000_000))
        after.wait(7)
    assert (len(before.calls), after.calls, after.diagnostics.total(SPANS_SKIPPED, "cache_hit")) == (1, [], 1)


@pytest.mark.parametrize(
    "again",
    [
        pytest.param({"start": 9000}, id="as slow as the first"),
        pytest.param({"start": 9000, "end": 9005}, id="fast, as a short reply may be"),
        pytest.param(
            {"start": 9000, "attributes": {"gen_ai.response.id": "mock"}, "question": "Hi?"}, id="one id"
        ),
    ],
)
def test_the_same_reply_again_is_a_call_without_proof_of_a_cache(again):
    assert len(translate(chat({"gen_ai.response.id": "mock"}), chat(trace=2, **again)).calls) == 2


def test_ollamas_short_ids_prove_no_cache_hit():
    calls = [chat({"gen_ai.response.id": "chatcmpl-417"}, trace=n, start=n * 1000) for n in (1, 2)]
    assert len(translate(*calls).calls) == 2


def test_litellm_marks_a_cache_hit_in_the_response_id():
    assert translate(chat({"gen_ai.response.id": "r-1_cache_hit1790000000.5"}, scope="litellm")).calls == []


@pytest.mark.parametrize(
    "name",
    ["langfuse-langgraph-doubled-abandoned", "openinference-openai-abandoned", "pydantic-ai-abandoned"],
)
def test_an_abandoned_stream_is_a_call_but_no_sample(name):
    (call,), (payload,) = recorded(name).calls, recorded(name, to="boltfoundry").payloads
    assert (call["name"], call["llm.response.outcome"]) == ("llm.call.finish", "abandoned")
    assert "bfMetadata" not in payload


@pytest.mark.parametrize("closed_is_inner", [False, True])
def test_a_stream_that_is_closed_after_its_last_piece_is_whole(closed_is_inner):
    closed = {"attributes": {"error.type": "GeneratorExit"}, "failed": True, "tokens": None}
    whole = {"attributes": {"gen_ai.response.finish_reasons": "stop"}}
    outer = chat(scope="framework", **(whole if closed_is_inner else closed))
    inner = chat(parent=outer, start=5, end=95, **(closed if closed_is_inner else whole))
    assert "llm.response.outcome" not in only_call(outer, inner)


def test_a_call_without_its_reply_is_no_sample():
    assert "bfMetadata" not in translate(chat(answer=None), to="boltfoundry").payloads[0]


def test_a_finish_reason_can_say_that_a_call_failed():
    assert only_call(chat({"gen_ai.response.finish_reasons": "error"}))["name"] == "llm.call.error"


@pytest.mark.parametrize(
    "name", ["langfuse-langgraph-denied", "otel-agents-denied", "pydantic-ai-denied", "vercel7-denied"]
)
@pytest.mark.parametrize("content", ["full", "none"])
def test_a_refused_tool_is_one_run_with_an_error(name, content):
    (run,) = recorded(name, content=content).runs
    assert (run["tool.status"], run["tool.outcome"]) == ("error", "refused")


def test_a_refusal_in_a_persons_own_words_is_known_by_its_event():
    decision = {"gen_ai.tool.call.id": "c1", "pydantic_ai.approval.approved": False}
    agent = span(
        {"gen_ai.operation.name": "invoke_agent"},
        events=[SpanEvent("pydantic_ai.approval.decision", 0, decision)],
    )
    (run,) = translate(asking(), agent, carrying()).runs
    assert (run["tool.outcome"], run["error.message"]) == ("refused", "three")


def test_a_result_marked_as_an_error_fails_its_run_and_the_mark_is_not_sent():
    marked = {
        "role": "user",
        "content": [{"type": "tool_result", "tool_use_id": "c1", "content": "no", "is_error": True}],
    }
    translation = translate(asking(), tool(), chat(question=[QUESTION, REQUEST, marked], start=250))
    assert [(run["tool.status"], run["error.message"]) for run in translation.runs] == [("error", "no")]
    assert translation.calls[1]["llm.request.data"]["messages"][-1] == RESULT | {"content": "no"}


@pytest.mark.parametrize(("text", "status"), [("three", "error"), ("of an earlier turn", "success")])
def test_an_error_in_a_graphs_state_marks_only_the_result_with_its_text(text, status):
    state = {"messages": [{"type": "tool", "tool_call_id": "c1", "content": text, "status": "error"}]}
    node = span({"openinference.span.kind": "CHAIN", "output.value": state})
    run = tool({"gen_ai.tool.call.id": "c1", "gen_ai.tool.call.result": "three"})
    assert [each["tool.status"] for each in translate(node, run).runs] == [status]


@pytest.mark.parametrize(
    "mark",
    [
        {"langfuse.observation.status_message": "(Interrupt(value='Approve?'),)"},
        {"pydantic_ai.tool.deferral.name": "ApprovalRequired"},
        {"error.type": "langgraph.errors.GraphInterrupt"},
    ],
)
def test_a_tool_that_paused_is_no_run_though_another_library_wraps_it(mark):
    outer = tool(mark, scope="framework")
    assert translate(outer, tool(parent=outer)).runs == []


def test_a_tool_that_returns_nothing_is_a_run_if_the_agent_goes_on():
    assert len(translate(asking(), tool(ARGUMENTS, scope=AGENTS_SDK), carrying()).runs) == 1


def test_a_tool_is_not_taken_for_paused_while_its_agent_is_unfinished():
    assert len(translate(tool(ARGUMENTS, scope=AGENTS_SDK, parent="f" * 16)).runs) == 1


def test_a_tool_that_pauses_and_resumes_in_one_trace_is_one_run():
    resumed = tool(ARGUMENTS | {"gen_ai.tool.call.result": "three"}, scope=AGENTS_SDK, start=230, end=240)
    (run,) = translate(asking(), tool(ARGUMENTS, scope=AGENTS_SDK), resumed, carrying()).runs
    assert run["span_id"] == resumed.span_id


@pytest.mark.parametrize(("approved_after", "inferred", "gaps"), [(500, True, 0), (700, None, 1)])
def test_a_paused_span_that_claims_success_is_the_run_only_if_nothing_follows(approved_after, inferred, gaps):
    with clocked() as live:
        live.submit(asking(), tool(ARGUMENTS, scope=AGENTS_SDK, succeeded=True))
        live.wait(approved_after)
        live.submit(carrying(trace=2, start=approved_after * 1000))
        live.wait(7)
    (result,) = [event["attributes"] for event in live.stored if event["name"] == "tool.result"]
    assert (result.get("tool.inferred"), result.get("tool.outcome")) == (inferred, "paused" if gaps else None)
    assert live.diagnostics.total(GAPS, "no_resumed_run") == gaps


def hosted(**more):
    return chat({"gen_ai.operation.name": "invoke_agent"}, **{"kind": SpanKind.CLIENT, "end": 90_000} | more)


def test_an_agent_span_is_a_call_only_as_a_client_with_tokens_and_no_call_below_it():
    agent = hosted()
    below = chat(parent=(step := span(parent=agent)))
    assert only_call(agent)["span_id"] == agent.span_id
    assert only_call(agent, step, below)["span_id"] == below.span_id
    assert translate(hosted(kind=SpanKind.INTERNAL), hosted(tokens=None), hosted(tokens=(0, 0))).calls == []


def test_an_agent_span_is_no_call_after_the_calls_below_it_were_released():
    agent = hosted()
    with clocked(assembly={"idle_wait": "5s"}) as live:
        for each in (chat(parent=agent, start=10), agent):
            live.submit(each)
            live.wait(7)
        assert len(live.calls) == 1


def test_a_hosted_agent_is_a_call_though_one_beside_it_was_released_while_it_ran():
    root = span(end=1000)
    with clocked() as live:
        for spans in ([root, chat(parent=root, start=50)], [hosted(parent=root, start=10, answer="Six.")]):
            live.submit(*spans)
            live.wait(90)
        assert len(live.calls) == 2


def test_an_agent_span_is_no_call_if_the_span_between_it_and_its_calls_was_filtered_out():
    below = chat(parent="f" * 16, start=10, answer="Six.", tokens=(5, 2))
    assert only_call(hosted(), below)["span_id"] == below.span_id


def test_a_hosted_agents_span_that_is_sent_twice_is_one_call():
    agent = hosted()
    with clocked() as live:
        for _ in range(2):
            live.submit(agent)
            live.wait(7)
        assert len(live.calls) == 1


def provider_run(*parts, offered=(), also=()):
    answer = [{"role": "assistant", "parts": [*parts, {"type": "text", "content": "Done."}]}]
    translation = translate(chat({"gen_ai.tool.definitions": list(offered)}, answer=answer), *also)
    assert translation.calls[0]["llm.response.content"] == [{"type": "text", "text": "Done."}]
    (run,) = translation.runs
    assert run["tool.run_by"] == "provider"
    return run


def test_a_providers_tool_is_named_as_the_request_names_it():
    search = {"type": "web_search_call", "id": "ws_1", "action": {"query": "tides", "sources": None}}
    run = provider_run(search, offered=[{"type": "web_search_preview"}])
    assert (run["tool.name"], run["tool.params"]) == ("web_search_preview", {"query": "tides"})


def test_a_providers_tool_can_fail():
    result = {
        "type": "web_search_tool_result",
        "tool_use_id": "s1",
        "content": {"error_code": "too_many_requests"},
    }
    run = provider_run({"type": "server_tool_use", "id": "s1", "name": "web_search", "input": {}}, result)
    assert (run["tool.status"], run["error.message"]) == ("error", "too_many_requests")


def test_a_generated_image_and_encrypted_pages_are_not_sent_as_results():
    image = {"type": "image_generation_call", "id": "ig_1", "result": "aW1hZ2U="}
    (run,) = translate(chat(answer=[{"role": "assistant", "parts": [image]}])).runs
    assert (run["tool.name"], "tool.result" in run) == ("image_generation", False)
    assert "encrypted" not in json.dumps(recorded("openinference-anthropic-web-search").payloads)


def test_a_providers_tool_that_also_has_a_span_is_one_run():
    own = tool({"gen_ai.tool.call.id": "ws_1", "gen_ai.tool.name": "web_search"})
    assert provider_run({"type": "web_search_call", "id": "ws_1"}, also=[own])["span_id"] == own.span_id


def test_a_providers_tool_is_masked_like_any_other():
    item = {"type": "mcp_call", "id": "m1", "name": "mail", "arguments": '{"to":"ana@example.com"}'}
    call = chat(answer=[{"role": "assistant", "parts": [item]}])
    for content in ("masked", "none"):
        translation = translate(call, content=content)
        assert (len(translation.runs), "ana@" in json.dumps(translation.payloads)) == (1, False)
