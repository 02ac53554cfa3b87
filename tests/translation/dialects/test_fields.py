"""The rules for a call's vendor, model, tokens and failure, and for what is not a call."""

import pytest

from spanferry.model.telemetry import SpanEvent
from tests.support.translating import EPOCH, chat, only_call, span, translate


@pytest.mark.parametrize(
    ("provider", "model", "address", "vendor", "shown"),
    [
        ("OpenAI", "gpt-4o", None, "openai", "gpt-4o"),
        ("openai.responses", "gpt-4o", None, "openai", "gpt-4o"),
        ("gcp.vertex_ai", "gemini-2.5-pro", None, "google", "gemini-2.5-pro"),
        ("openai", "anthropic/claude-sonnet-4-5", None, "anthropic", "claude-sonnet-4-5"),
        ("together", "meta-llama/Llama-3-8b", None, "together", "meta-llama/Llama-3-8b"),
        ("groq", "openai/gpt-oss-20b", None, "groq", "openai/gpt-oss-20b"),
        ("langchain", "llama3", "api.groq.com", "groq", "llama3"),
        ("strands-agents", "claude-3-haiku", None, "anthropic", "claude-3-haiku"),
        (None, "mine", "llm.internal", "unknown", "mine"),
        (None, None, None, "unknown", "unknown"),
    ],
)
def test_vendor_and_model(provider, model, address, vendor, shown):
    attributes = {"gen_ai.provider.name": provider, "gen_ai.request.model": model, "server.address": address}
    call = only_call(chat(attributes))
    assert (call["llm.vendor"], call["llm.model"]) == (vendor, shown)


def test_the_older_names_are_read():
    old = {"gen_ai.system": "openai", "gen_ai.request.model": "m", "gen_ai.usage.prompt_tokens": 5}
    call = only_call(span(old | {"gen_ai.usage.completion_tokens": 2}))
    assert (call["llm.vendor"], call["llm.usage.total_tokens"]) == ("openai", 7)


def test_messages_in_span_events_are_read():
    events = [
        SpanEvent("gen_ai.user.message", EPOCH, {"content": "Hello?"}),
        SpanEvent("gen_ai.choice", EPOCH, {"message": '{"role": "assistant", "content": "Hi."}'}),
    ]
    call = only_call(chat(question=None, answer=None, events=events))
    assert call["llm.request.data"]["messages"] == [{"role": "user", "content": "Hello?"}]
    assert call["llm.response.content"] == [{"type": "text", "text": "Hi."}]


def test_absent_tokens_are_not_zero():
    assert [key for key in only_call(chat(tokens=None)) if key.startswith("llm.usage")] == []


@pytest.mark.parametrize(("cached", "total", "input_tokens"), [(4, None, 11), (4, 22, 15), (40, None, 51)])
def test_cached_tokens_are_added_only_where_the_counts_show_that_they_are_left_out(
    cached, total, input_tokens
):
    call = only_call(
        chat({"gen_ai.usage.cache_read.input_tokens": cached, "gen_ai.usage.total_tokens": total})
    )
    assert (call["llm.usage.input_tokens"], call["llm.usage.cached_input_tokens"]) == (input_tokens, cached)


def test_a_broken_field_costs_that_field_alone():
    call = only_call(chat({"gen_ai.usage.input_tokens": "many", "gen_ai.output.messages": "{]"}))
    assert "llm.usage.input_tokens" not in call
    assert (call["llm.usage.output_tokens"], len(call["llm.request.data"]["messages"])) == (7, 1)


def exception(**more):
    return [SpanEvent("exception", EPOCH, {"exception.type": "APIError", "exception.message": "No."} | more)]


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (chat(failed=True), "llm.call.error"),
        (chat({"error.type": "timeout"}), "llm.call.error"),
        (chat(events=exception(), answer=None, tokens=None), "llm.call.error"),
        (chat(events=exception(**{"exception.escaped": True})), "llm.call.error"),
        (chat(events=exception()), "llm.call.finish"),  # caught, before a retry that worked
    ],
)
def test_what_makes_a_failure(call, name):
    assert only_call(call)["name"] == name


@pytest.mark.parametrize(
    "attributes",
    [
        {"gen_ai.operation.name": "invoke_agent"},
        {"gen_ai.operation.name": "invoke_workflow"},
        {"openinference.span.kind": "CHAIN"},
        {"langfuse.observation.type": "agent"},
        {"langsmith.span.kind": "prompt"},
        {"ai.operationId": "ai.generateText"},
        {"logfire.span_type": "pending_span"},
    ],
)
def test_a_step_of_a_framework_is_no_call_even_with_a_model_and_tokens(attributes):
    assert translate(chat(attributes)).payloads == []


def test_an_applications_own_span_with_a_name_is_no_tool_run():
    assert translate(span({"logfire.msg_template": "Greeting {name}", "name": "Ann"})).payloads == []


def test_a_failed_span_with_nothing_but_its_name_is_a_call_only_from_a_known_library():
    assert only_call(span(name="chat gpt-4o", scope="openlit.openai", failed=True))["llm.model"] == "gpt-4o"
    assert translate(span(name="chat gpt-4o", failed=True)).payloads == []


@pytest.mark.parametrize(("start", "end"), [(0, EPOCH), (EPOCH, 0), (EPOCH, EPOCH - 10**9)])
def test_a_call_with_one_usable_time_happens_at_that_time(start, end):
    odd = chat()
    odd.start_ns, odd.end_ns = start, end
    result = translate(odd)
    assert {event["timestamp"] for event in result.payloads} == {"2026-09-21T14:13:20.000000Z"}
    assert result.calls[0]["llm.response.duration_ms"] == 0
    assert result.payloads[-1]["attributes"]["session.duration_ms"] == 0


@pytest.mark.parametrize(
    ("requested", "answered", "vendor", "shown"),
    [
        ("claude", "anthropic/claude-3-haiku", "anthropic", "claude-3-haiku"),
        ("openrouter/auto", "anthropic/claude-3-haiku", "openrouter", "anthropic/claude-3-haiku"),
        ("litellm_proxy/anthropic/claude-3-haiku", None, "anthropic", "claude-3-haiku"),
    ],
)
def test_a_routing_prefix_names_the_vendor(requested, answered, vendor, shown):
    call = only_call(chat({"gen_ai.request.model": requested, "gen_ai.response.model": answered}))
    assert (call["llm.vendor"], call["llm.model"]) == (vendor, shown)


def test_an_ipv6_address_makes_a_valid_url():
    (sample,) = translate(chat({"server.address": "::1", "server.port": 8000}), to="boltfoundry").payloads
    assert sample["request"]["url"].startswith("http://[::1]:8000/")


def test_a_usage_object_does_not_override_single_counts():
    counts = {"gen_ai.usage.cached_tokens": 4, "gen_ai.usage.reasoning_tokens": 2}
    call = only_call(chat(counts | {"langsmith.usage_metadata": {"input_tokens": 99, "cache_read": 9}}))
    assert (call["llm.usage.input_tokens"], call["llm.usage.cached_input_tokens"]) == (11, 4)


@pytest.mark.parametrize(
    ("key", "name", "first_event"),
    [
        ("gcp.vertex.agent.event_id", "call_llm", "llm.call.start"),
        ("gcp.vertex.agent.event_id", "send_data", None),
        ("gcp.vertex.agent.event_id", "execute_tool (merged tools)", None),
        ("gen_ai.event.start_time", "Model invoke", "llm.call.start"),  # Strands before version 1
        ("gen_ai.event.start_time", "Tool: stock", "tool.execution"),
        ("gen_ai.event.start_time", "Strands Agent", None),
    ],
)
def test_some_libraries_give_a_spans_type_by_its_name(key, name, first_event):
    names = translate(chat({key: "1", "gen_ai.operation.name": None}, name=name)).names
    assert next((each for each in names if not each.startswith("session.")), None) == first_event


@pytest.mark.parametrize(
    "variables",
    [{"llm.prompt_template.variables": {"city": "Oslo"}}, {"gen_ai.prompt.variable.city": "Oslo"}],
)
def test_a_prompts_name_and_variables_reach_the_sample(variables):
    (sample,) = translate(chat(variables | {"gen_ai.prompt.name": "weather"}), to="boltfoundry").payloads
    deck = sample["bfMetadata"]
    assert (deck["deckName"], deck["contextVariables"]) == ("weather", {"city": "Oslo"})
