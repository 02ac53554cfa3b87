"""Shapes of messages, replies and events that libraries emit but the recordings lack."""

import pytest

from spanferry.model.telemetry import SpanEvent
from tests.support.translating import EPOCH, chat, only_call, span
from tests.translation.dialects.bodies import PNG, TOOL_CALL, call_with, content_of, langchain

HELLO = {"role": "user", "content": "Hello?"}
HI = {"role": "assistant", "content": "Hi."}
SYSTEM = {"role": "system", "content": "Be brief."}
FUNCTION = TOOL_CALL["function"]
ASKING = {"role": "assistant", "content": None, "tool_calls": [TOOL_CALL]}
ASKING_WITHOUT_ID = ASKING | {"tool_calls": [{"type": "function", "function": FUNCTION}]}
CALL_ITEM = {"type": "function_call", "call_id": "c1", **FUNCTION}
MESSAGE_ITEM = {"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": "Hi."}]}
REASONING_ITEM = {"type": "reasoning", "summary": [{"type": "summary_text", "text": "Hmm."}]}
TOOL_USE = {"type": "tool_use", "id": "c1", "name": "stock", "input": {"sku": "A"}}


def text(words):
    return {"type": "text", "text": words}


def messages_of(call):
    return call["llm.request.data"].get("messages", [])


def reply_of(call):
    return call.get("llm.response.content")


REQUESTS = {
    "a lone message": (HELLO, [HELLO]),
    "a function's positional messages": ({"args": [[HELLO]], "kwargs": {"model": "m"}}, [HELLO]),
    "a function's named messages": ({"args": [], "kwargs": {"messages": [HELLO]}}, [HELLO]),
    "Gemini's parts without a role": ({"contents": [{"text": "Hello?"}]}, [HELLO]),
    "LangChain's messages_to_dict": ([{"type": "human", "data": {"content": "Hello?"}}], [HELLO]),
    "LangChain's pairs": ({"messages": [["system", "Be brief."], ["human", "Hello?"]]}, [SYSTEM, HELLO]),
    "OpenAI's legacy function call": (
        [{"role": "assistant", "function_call": FUNCTION}],
        [ASKING_WITHOUT_ID],
    ),
    "a tool call without a role": ({"messages": [{"parts": [TOOL_USE]}]}, [ASKING]),
    "Responses: reasoning, then text": ([REASONING_ITEM, MESSAGE_ITEM], [HI | {"reasoning_content": "Hmm."}]),
    "Responses: encrypted reasoning": ([{"type": "reasoning", "summary": []}, HI], [HI]),
    "Responses: text, then a call": ([HI, CALL_ITEM], [ASKING | HI]),
    "Responses: two calls": (
        [CALL_ITEM, CALL_ITEM | {"call_id": "c2"}],
        [ASKING | {"tool_calls": [TOOL_CALL, TOOL_CALL | {"id": "c2"}]}],
    ),
    "Responses: reasoning in two items": (
        [REASONING_ITEM, REASONING_ITEM, CALL_ITEM],
        [ASKING | {"reasoning_content": "Hmm.\nHmm."}],
    ),
}


@pytest.mark.parametrize(("body", "messages"), REQUESTS.values(), ids=REQUESTS)
def test_a_request_gives_its_messages(body, messages):
    assert messages_of(call_with(body)) == messages


RESPONSES = {
    "under an output key": ({"output": HI}, "Hi."),
    "Anthropic's legacy completion": ({"completion": "Hi.", "stop_reason": "stop_sequence"}, "Hi."),
    "LangChain's ChatResult": ({"generations": [{"message": langchain("AIMessage", content="Hi.")}]}, "Hi."),
    "a refusal as a part": (HI | {"content": [{"type": "refusal", "refusal": "No."}]}, "No."),
    "an empty refusal": (HI | {"content": [{"type": "refusal", "refusal": None}, text("Hi.")]}, "Hi."),
    "OpenAI's audio": (
        HI | {"content": None, "audio": {"transcript": "Hi.", "data": PNG}},
        "Hi.\n[audio, 300 bytes]",
    ),
}


@pytest.mark.parametrize(("body", "words"), RESPONSES.values(), ids=RESPONSES)
def test_a_response_gives_its_text(body, words):
    assert reply_of(call_with(response=body)) == [text(words)]


@pytest.mark.parametrize(
    ("part", "content"),
    [
        ({"type": "text", "content": [text("one"), text("two")]}, "one\ntwo"),
        ({"type": "document", "source": {"type": "text", "data": "Terms"}}, "Terms"),
        ({"type": "input_image", "file_id": "file-1"}, "[image]"),
        ({"json": {"left": 3}}, '{"left":3}'),
        (
            {"type": "tool_result", "tool_use_id": "c1", "content": [{"type": "thinking"}]},
            '[{"type":"thinking"}]',
        ),
    ],
)
def test_a_part_gives_its_content(part, content):
    assert content_of(part) == content


def test_media_that_came_as_bytes_keeps_its_size():
    call = chat()
    part = {"type": "blob", "mime_type": "image/png", "content": bytes(300)}
    call.attributes["gen_ai.input.messages"] = [{"role": "user", "parts": [part]}]
    assert messages_of(only_call(call)) == [{"role": "user", "content": "[image/png, 300 bytes]"}]


@pytest.mark.parametrize(
    ("given", "delivered"),
    [
        ({"stop": "END"}, {"stop": "END"}),
        (
            {"tool_choice": {"type": "tool", "name": "stock"}},
            {"tool_choice": {"type": "function", "function": {"name": "stock"}}},
        ),
        ({"user": "ada", "safety_identifier": "ada"}, {}),  # privacy does not hash these
    ],
)
def test_parameters_take_openais_shape(given, delivered):
    request = {"model": "m", "messages": [HELLO]}
    assert call_with(request | given)["llm.request.data"] == request | delivered


@pytest.mark.parametrize("words", ["a\x07b", "a\U000e0001b"])
def test_pythons_own_escapes_are_decoded(words):
    message = {"role": "user", "content": words}
    assert messages_of(call_with(repr([message]))) == [message]


def test_a_tuple_in_a_repr_is_a_list():
    recorded = "ChatMessage(role='user', blocks=(TextBlock(block_type='text', text='Hello?'),))"
    assert messages_of(call_with({"messages": [recorded]})) == [HELLO]


@pytest.mark.parametrize(
    ("attributes", "messages"),
    [
        ({"gen_ai.system_instructions": [SYSTEM]}, [SYSTEM, HELLO]),
        ({"gen_ai.system_instructions": "[]"}, [HELLO]),
        (
            {
                "gen_ai.input.messages": None,
                "llm.input_messages.0.message.role": "assistant",
                "llm.input_messages.0.message.function_call_name": "stock",
                "llm.input_messages.0.message.function_call_arguments_json": FUNCTION["arguments"],
            },
            [ASKING_WITHOUT_ID],
        ),
    ],
)
def test_attributes_give_their_messages(attributes, messages):
    assert messages_of(only_call(chat(attributes))) == messages


def test_placeholders_are_not_content():
    call = only_call(chat(question="redacted-by-litellm", answer="redacted-by-litellm"))
    assert (messages_of(call), reply_of(call) or []) == ([], [])


@pytest.mark.parametrize(
    ("name", "attributes", "messages", "reply"),
    [
        ("gen_ai.user.message", {"gen_ai.event.content": '{"content": "Hello?"}'}, [HELLO], None),
        ("gen_ai.user.message", {"content": "<elided>"}, [], None),
        ("gen_ai.choice", {"index": 0, "finish_reason": "stop"}, [], None),
        ("gen_ai.choice", {"message": "Hi.", "tool_calls": [TOOL_CALL]}, [], [text("Hi."), TOOL_USE]),
    ],
)
def test_an_event_gives_its_message_or_choice(name, attributes, messages, reply):
    call = only_call(chat(question=None, answer=None, events=[SpanEvent(name, EPOCH, attributes)]))
    assert (messages_of(call), reply_of(call)) == (messages, reply)


@pytest.mark.parametrize(("streamed", "reply"), [("Hi.", [text("Hi.")]), ("", None)])
def test_older_logfire_gives_its_streamed_reply(streamed, reply):
    body = {"combined_chunk_content": streamed, "chunk_count": 2}
    assert reply_of(call_with({"messages": [HELLO]}, body, library="logfire")) == reply


def test_a_logfire_agents_call_without_a_reply_keeps_its_messages():
    events = [{"event.name": "gen_ai.user.message", **HELLO}]
    attributes = {"logfire.msg_template": "Responses API with {model}", "raw_input": "[]", "events": events}
    assert messages_of(only_call(span(attributes))) == [HELLO]


@pytest.mark.parametrize(("call_ids", "delivered"), [("c1", "c1"), ("c1, c2", "fc_1")])
def test_openlits_call_ids_are_used_only_if_there_is_one_for_each_call(call_ids, delivered):
    answer = [{"role": "assistant", "parts": [TOOL_USE | {"id": "fc_1"}]}]
    call = only_call(chat({"gen_ai.tool.call.id": call_ids}, answer=answer, scope="openlit"))
    assert reply_of(call) == [TOOL_USE | {"id": delivered}]


def test_a_streamed_langfuse_reply_without_text_keeps_its_tool_call():
    call = only_call(chat({"langfuse.observation.completion_start_time": "2026-09-21"}, answer=[ASKING]))
    assert reply_of(call) == [TOOL_USE]


def test_a_whole_response_does_not_override_single_attributes():
    attributes = {
        "openinference.span.kind": "LLM",
        "gen_ai.response.id": "r1",
        "output.value": {"id": "r2", "choices": [{"message": HI}], "usage": {"prompt_tokens": 99}},
    }
    call = only_call(chat(attributes))
    assert (call["llm.response.id"], call["llm.usage.input_tokens"]) == ("r1", 11)
