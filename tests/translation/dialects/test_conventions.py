"""Every attribute and part type of the published GenAI conventions is read, or ignored on purpose."""

import json
import typing

import pytest

from spanferry.model.telemetry import LogRecord
from tests.support.translating import chat, only_call, span, translate


def said(role, *parts):
    return [{"role": role, "parts": list(parts)}]


def text(content):
    return {"type": "text", "content": content}


# Each attribute with a value, and the text that must then be in what is sent.
READ_ON_A_CALL = {
    "gen_ai.agent.id": ("asst_7", '"gen_ai.agent.id": "asst_7"'),
    "gen_ai.agent.name": ("clerk", '"agent_id": "clerk"'),
    "gen_ai.completion": (said("assistant", text("Six.")), '"text": "Six."'),
    "gen_ai.conversation.id": ("c-7", '"session_id": "c-7"'),
    "gen_ai.input.messages": (said("user", text("Tides?")), '"content": "Tides?"'),
    "gen_ai.input.messages_ref": ("gs://b/in", '"llm.request.messages_ref": "gs://b/in"'),
    "gen_ai.openai.request.response_format": ("json_object", '"response_format": "json_object"'),
    "gen_ai.openai.request.seed": (7, '"seed": 7'),
    "gen_ai.openai.request.service_tier": ("flex", '"service_tier": "flex"'),
    "gen_ai.output.messages": (said("assistant", text("Six.")), '"text": "Six."'),
    "gen_ai.output.messages_ref": ("gs://b/out", '"llm.response.content_ref": "gs://b/out"'),
    "gen_ai.output.type": ("json", '"response_format": {"type": "json_object"}'),
    "gen_ai.prompt": (said("user", text("Tides?")), '"content": "Tides?"'),
    "gen_ai.provider.name": ("groq", '"llm.vendor": "groq"'),
    "gen_ai.request.choice.count": (2, '"n": 2'),
    "gen_ai.request.encoding_formats": (["base64"], '"encoding_format": "base64"'),
    "gen_ai.request.frequency_penalty": (0.5, '"frequency_penalty": 0.5'),
    "gen_ai.request.max_tokens": (7, '"max_tokens": 7'),
    "gen_ai.request.model": ("gpt-7", '"llm.model": "gpt-7"'),
    "gen_ai.request.presence_penalty": (0.5, '"presence_penalty": 0.5'),
    "gen_ai.request.previous_response.id": ("resp_6", '"previous_response_id": "resp_6"'),
    "gen_ai.request.reasoning.level": ("high", '"reasoning_effort": "high"'),
    "gen_ai.request.seed": (7, '"seed": 7'),
    "gen_ai.request.stop_sequences": (["END"], '"stop": ["END"]'),
    "gen_ai.request.stream": (True, '"stream": true'),
    "gen_ai.request.temperature": (0.5, '"temperature": 0.5'),
    "gen_ai.request.top_k": (7, '"top_k": 7'),
    "gen_ai.request.top_p": (0.5, '"top_p": 0.5'),
    "gen_ai.response.finish_reasons": (["length"], '"llm.response.finish_reason": "length"'),
    "gen_ai.response.id": ("r-7", '"llm.response.id": "r-7"'),
    "gen_ai.response.model": ("gpt-7", '"llm.model": "gpt-7"'),
    "gen_ai.response.status": ("failed", '"name": "llm.call.error"'),
    "gen_ai.response.time_to_first_chunk": (0.07, '"llm.response.time_to_first_token_ms": 70'),
    "gen_ai.system": ("groq", '"llm.vendor": "groq"'),
    "gen_ai.system_instructions": ([text("Be brief.")], '{"role": "system", "content": "Be brief."}'),
    "gen_ai.system_instructions_ref": ("gs://b/system", '"llm.request.system_ref": "gs://b/system"'),
    "gen_ai.tool.definitions": ([{"type": "function", "name": "tides"}], '"function": {"name": "tides"}'),
    "gen_ai.tool.definitions_ref": ("gs://b/tools", '"llm.request.tools_ref": "gs://b/tools"'),
    "gen_ai.usage.cache_creation.input_tokens": (7, '"llm.usage.cache_write_input_tokens": 7'),
    "gen_ai.usage.cache_read.input_tokens": (7, '"llm.usage.cached_input_tokens": 7'),
    "gen_ai.usage.cache_write.input_tokens": (7, '"llm.usage.cache_write_input_tokens": 7'),
    "gen_ai.usage.completion_tokens": (7, '"llm.usage.output_tokens": 7'),
    "gen_ai.usage.input_tokens": (7, '"llm.usage.input_tokens": 7'),
    "gen_ai.usage.output_tokens": (7, '"llm.usage.output_tokens": 7'),
    "gen_ai.usage.prompt_tokens": (7, '"llm.usage.input_tokens": 7'),
    "gen_ai.usage.reasoning.output_tokens": (7, '"llm.usage.reasoning_tokens": 7'),
    "openai.request.service_tier": ("flex", '"service_tier": "flex"'),
}
READ_ON_A_RUN = {
    "gen_ai.tool.call.arguments": ({"port": "Cork"}, '"tool.params": {"port": "Cork"}'),
    "gen_ai.tool.call.id": ("c-7", '"tool.id": "c-7"'),
    "gen_ai.tool.call.result": ("six", '"tool.result": "six"'),
    "gen_ai.tool.name": ("tides", '"tool.name": "tides"'),
}
READ_ON_A_SAMPLE = {
    "gen_ai.prompt.name": ("tides", '"deckName": "tides"'),
    "gen_ai.prompt.variable.port": ("Cork", '"contextVariables": {"port": "Cork"}'),
    "openai.api.type": ("responses", '"url": "https://api.openai.com/v1/responses"'),
}
SHARES = [
    f"{kind}.{count}"
    for kind in ("audio", "image", "text")
    for count in ("input", "cache_read.input", "output")
]
IGNORED = {
    "it is about other work than a call or a run": """gen_ai.data_source.id gen_ai.evaluation.explanation
        gen_ai.evaluation.name gen_ai.evaluation.score.label gen_ai.evaluation.score.value
        gen_ai.memory.query.text gen_ai.memory.record.count gen_ai.memory.record.id gen_ai.memory.records
        gen_ai.memory.store.id gen_ai.retrieval.documents gen_ai.retrieval.query.text gen_ai.retrieval.top_k
        gen_ai.request.stream_cursor gen_ai.workflow.name""",
    "it is only on metrics": "gen_ai.token.type",
    "no destination has a field for it, and `pass_through` can copy it": """gen_ai.agent.description
        gen_ai.agent.version gen_ai.conversation.compacted gen_ai.embeddings.dimension.count
        gen_ai.openai.response.service_tier gen_ai.openai.response.system_fingerprint gen_ai.prompt.version
        gen_ai.tool.description gen_ai.tool.type openai.response.service_tier
        openai.response.system_fingerprint""",
    "it is a share of a count that is read": " ".join(f"gen_ai.usage.{share}_tokens" for share in SHARES),
}
IGNORED_KEYS = " ".join(IGNORED.values()).split()

# Each part type with a part, and the text that must then be in what is sent.
PARTS = {
    "text": ({"content": "Six."}, '"text": "Six."'),
    "reasoning": ({"content": "Look it up."}, '"llm.response.reasoning": "Look it up."'),
    "compaction": ({"content": "They sail."}, '"text": "They sail."'),
    "tool_call": ({"id": "c", "name": "tides", "arguments": {}}, '"type": "tool_use", "id": "c"'),
    "tool_call_response": ({"id": "c", "response": "six"}, '"content": "six", "tool_call_id": "c"'),
    "server_tool_call": (
        {"id": "c", "name": "web_search", "server_tool_call": {"type": "web_search"}},
        '"tool.name": "web_search"',
    ),
    "server_tool_call_response": (
        {"id": "c", "server_tool_call_response": {"type": "web_search", "result": "six"}},
        '"tool.result": "six"',
    ),
    "blob": ({"modality": "image", "mime_type": "image/png", "content": "AAAA"}, "[image/png, 3 bytes]"),
    "file": ({"modality": "audio", "mime_type": "audio/wav", "file_id": "f"}, "[audio/wav]"),
    "uri": ({"modality": "video", "uri": "gs://b/v"}, "[video, gs://b/v]"),
}


def sent(*spans, to="cylestio"):
    return json.dumps(translate(*spans, to=to).payloads)


def test_the_lists_have_every_attribute_that_the_python_packages_publish():
    # The oldest SDK that we allow is older than these conventions.
    attributes = pytest.importorskip("opentelemetry.semconv._incubating.attributes.gen_ai_attributes")
    published = {value for name, value in vars(attributes).items() if name.startswith("GEN_AI_")}
    listed = {*READ_ON_A_CALL, *READ_ON_A_RUN, *READ_ON_A_SAMPLE, *IGNORED_KEYS}
    assert published - listed == {"gen_ai.operation.name"}  # which every test here depends on


def test_the_list_has_every_part_type_that_the_python_packages_publish():
    types = pytest.importorskip("opentelemetry.util.genai.types")
    hints = [
        typing.get_type_hints(each)
        for name, each in vars(types).items()
        if name.endswith("Part") and isinstance(each, type)
    ]
    assert {literal for each in hints for literal in typing.get_args(each["type"])} <= PARTS.keys()


@pytest.mark.parametrize("key", READ_ON_A_CALL)
def test_an_attribute_of_a_call_is_read(key):
    value, shown = READ_ON_A_CALL[key]
    assert shown in sent(span({"gen_ai.operation.name": "chat", key: value}))


@pytest.mark.parametrize("key", READ_ON_A_RUN)
def test_an_attribute_of_a_run_is_read(key):
    value, shown = READ_ON_A_RUN[key]
    assert shown in sent(span({"gen_ai.operation.name": "execute_tool", key: value}))


@pytest.mark.parametrize("key", READ_ON_A_SAMPLE)
def test_an_attribute_of_a_sample_is_read(key):
    value, shown = READ_ON_A_SAMPLE[key]
    assert shown in sent(chat({key: value}), to="boltfoundry")


@pytest.mark.parametrize("key", IGNORED_KEYS)
def test_an_ignored_attribute_changes_nothing(key):
    bare = span({"gen_ai.operation.name": "chat"})
    without = sent(bare)
    bare.attributes = {**bare.attributes, key: 77}
    assert sent(bare) == without


@pytest.mark.parametrize("kind", PARTS)
def test_a_part_is_read(kind):
    fields, shown = PARTS[kind]
    part = fields | {"type": kind}
    if kind == "tool_call_response":
        assert shown in sent(chat(question=said("tool", part)))
    else:
        before = [PARTS["server_tool_call"][0] | {"type": "server_tool_call"}] * kind.endswith("_response")
        assert shown in sent(chat(answer=said("assistant", *before, part)))


def test_each_choice_has_its_own_finish_reason():
    attributes = {"gen_ai.request.choice.count": 2, "gen_ai.response.finish_reasons": ["stop", "length"]}
    answers = said("assistant", text("Six.")) + said("assistant", text("It is"))
    (sample,) = translate(chat(attributes, answer=answers), to="boltfoundry").payloads
    assert [choice["finish_reason"] for choice in sample["response"]["body"]["choices"]] == ["stop", "length"]


@pytest.mark.parametrize("reasons", [["stop"], ["stop", "tool_calls"], ["completed"]])
def test_a_reply_that_asks_for_a_tool_ends_in_tool_calls(reasons):
    answer = said("assistant", text("Checking."), PARTS["tool_call"][0] | {"type": "tool_call"})
    (sample,) = translate(
        chat({"gen_ai.response.finish_reasons": reasons}, answer=answer), to="boltfoundry"
    ).payloads
    assert sample["response"]["body"]["choices"][0]["finish_reason"] == "tool_calls"


@pytest.mark.parametrize(
    ("attributes", "url"),
    [
        ({"gen_ai.response.id": "resp_1"}, "https://api.openai.com/v1/responses"),
        ({"gen_ai.provider.name": "openai.responses"}, "https://api.openai.com/v1/responses"),
        (
            {"gen_ai.provider.name": "gcp.vertex_ai", "gen_ai.request.model": "gemini-3"},
            "https://aiplatform.googleapis.com/v1/publishers/google/models/gemini-3:generateContent",
        ),
        (
            {"gen_ai.request.model": "vertex_ai/claude-5", "server.address": "eu-aiplatform.googleapis.com"},
            "https://eu-aiplatform.googleapis.com/v1/publishers/anthropic/models/claude-5:rawPredict",
        ),
        (
            {"gen_ai.provider.name": "gcp.vertex.agent", "gen_ai.request.model": "gemini-3"},
            "https://generativelanguage.googleapis.com/v1beta/models/gemini-3:generateContent",
        ),
    ],
)
def test_a_sample_has_the_route_of_its_api(attributes, url):
    (sample,) = translate(chat(attributes), to="boltfoundry").payloads
    assert sample["request"]["url"] == url


@pytest.mark.parametrize(
    "attributes",
    [
        {"gen_ai.prompt.name": "7fae3380-52c0-4169-b90d-0b42de282104"},
        {"gen_ai.prompt.name": "session-of-today########3", "session.id": "session-of-today"},
        {"gen_ai.agent.name": "helper_7fae338052c04169b90d0b42de282104"},
    ],
)
def test_no_deck_is_named_after_a_run(attributes):
    (sample,) = translate(chat(attributes), to="boltfoundry").payloads
    assert sample["bfMetadata"]["deckName"] == "shop"


def test_a_reference_to_content_is_content_and_needs_no_hint():
    call = chat({"gen_ai.input.messages_ref": "gs://b/in"}, question=None, answer=None)
    assert translate(call).diagnostics.hints() == []
    assert "gs://" not in json.dumps(translate(call, content="none").payloads)


def exception_of(step, name, **more):
    attributes = {"exception.type": "QuotaError", "exception.message": "Used up"} | more
    ids = {"trace_id": step.trace_id, "span_id": step.span_id} if step else {}
    return LogRecord(**ids, time_ns=chat().end_ns, event_name=name, attributes=attributes)


def test_an_exception_record_fails_its_call_or_run():
    call, run = chat(answer=None, tokens=None), span({"gen_ai.operation.name": "execute_tool"})
    records = (
        exception_of(call, "gen_ai.client.operation.exception"),
        exception_of(run, "gen_ai.execute_tool.exception"),
    )
    translation = translate(call, run, *records)
    for step in (*translation.calls, *translation.runs):
        assert (step["level"], step["error.type"], step["error.message"]) == (
            "ERROR",
            "QuotaError",
            "Used up",
        )
    assert len(translation.calls) == len(translation.runs) == 1


def test_an_exception_record_with_a_model_and_no_span_is_a_failed_call():
    record = exception_of(None, "gen_ai.client.operation.exception", **{"gen_ai.request.model": "gpt-4o"})
    call = only_call(record)
    assert (call["llm.model"], call["error.message"]) == ("gpt-4o", "Used up")
