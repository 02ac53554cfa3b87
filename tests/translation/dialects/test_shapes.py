"""Providers' and frameworks' own bodies, whichever library records them."""

import json

import pytest

from tests.support.translating import chat, only_call
from tests.translation.dialects.bodies import LIBRARIES, PNG, TOOL_CALL, call_with, content_of, langchain

TOOL_TURNS = [
    {"role": "system", "content": "Be brief."},
    {"role": "user", "content": "Any left?"},
    {"role": "assistant", "content": None, "tool_calls": [TOOL_CALL]},
    {"role": "tool", "content": "three", "tool_call_id": "c1"},
]


REQUESTS = {
    "OpenAI chat": {"messages": [{"role": "developer", "content": "Be brief."}, *TOOL_TURNS[1:]]},
    "OpenAI Responses": {
        "model": "m",
        "instructions": "Be brief.",
        "input": [
            {"role": "user", "content": [{"type": "input_text", "text": "Any left?"}]},
            {
                "type": "function_call",
                "id": "fc",
                "call_id": "c1",
                "name": "stock",
                "arguments": '{"sku":"A"}',
            },
            {"type": "function_call_output", "call_id": "c1", "output": "three"},
        ],
    },
    "Anthropic": {
        "system": [{"type": "text", "text": "Be brief.", "cache_control": {"type": "ephemeral"}}],
        "messages": [
            {"role": "user", "content": "Any left?"},
            {
                "role": "assistant",
                "content": [{"type": "tool_use", "id": "c1", "name": "stock", "input": {"sku": "A"}}],
            },
            {"role": "user", "content": [{"type": "tool_result", "tool_use_id": "c1", "content": "three"}]},
        ],
    },
    "Gemini": {
        "systemInstruction": {"parts": [{"text": "Be brief."}]},
        "contents": [
            {"role": "user", "parts": [{"text": "Any left?"}]},
            {
                "role": "model",
                "parts": [{"functionCall": {"id": "c1", "name": "stock", "args": {"sku": "A"}}}],
            },
            {"role": "user", "parts": [{"functionResponse": {"id": "c1", "response": "three"}}]},
        ],
    },
    "Bedrock": {
        "system": [{"text": "Be brief."}, {"cachePoint": {"type": "default"}}],
        "messages": [
            {"role": "user", "content": [{"text": "Any left?"}]},
            {
                "role": "assistant",
                "content": [{"toolUse": {"toolUseId": "c1", "name": "stock", "input": {"sku": "A"}}}],
            },
            {
                "role": "user",
                "content": [{"toolResult": {"toolUseId": "c1", "content": [{"text": "three"}]}}],
            },
        ],
    },
    "LangChain": {
        "messages": [
            [
                langchain("SystemMessage", content="Be brief."),
                langchain("HumanMessage", content="Any left?"),
                langchain(
                    "AIMessage", content="", tool_calls=[{"id": "c1", "name": "stock", "args": {"sku": "A"}}]
                ),
                langchain("ToolMessage", content="three", tool_call_id="c1"),
            ]
        ]
    },
    "the conventions": [
        {"role": "system", "parts": [{"type": "text", "content": "Be brief."}]},
        {"role": "user", "parts": [{"type": "text", "content": "Any left?"}]},
        {
            "role": "assistant",
            "parts": [{"type": "tool_call", "id": "c1", "name": "stock", "arguments": {"sku": "A"}}],
        },
        {"role": "tool", "parts": [{"type": "tool_call_response", "id": "c1", "response": "three"}]},
    ],
}


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("shape", REQUESTS)
def test_every_request_becomes_openai_chat(shape, library):
    assert call_with(REQUESTS[shape], library=library)["llm.request.data"]["messages"] == TOOL_TURNS


def tool_use(kind, number, key, **more):
    return {"type": kind, "name": "stock", key: {"sku": number}, **more}


RESPONSES = {
    "OpenAI chat": {
        "choices": [
            {
                "index": 0,
                "message": {
                    "role": "assistant",
                    "content": "Looking.",
                    "reasoning_content": "Two items.",
                    "tool_calls": [
                        {"id": f"c{n}", "function": {"name": "stock", "arguments": f'{{"sku": {n}}}'}}
                        for n in (1, 2)
                    ],
                },
            }
        ],
        "usage": {
            "prompt_tokens": 100,
            "completion_tokens": 30,
            "prompt_tokens_details": {"cached_tokens": 40},
        },
    },
    "OpenAI Responses": {
        "object": "response",
        "output": [
            {"type": "reasoning", "summary": [{"type": "summary_text", "text": "Two items."}]},
            {
                "type": "message",
                "role": "assistant",
                "content": [{"type": "output_text", "text": "Looking."}],
            },
            *(tool_use("function_call", n, "arguments", call_id=f"c{n}", id="fc") for n in (1, 2)),
        ],
        "usage": {"input_tokens": 100, "output_tokens": 30, "input_tokens_details": {"cached_tokens": 40}},
    },
    "Anthropic": {
        "role": "assistant",
        "content": [
            {"type": "thinking", "thinking": "Two items.", "signature": "x"},
            {"type": "text", "text": "Look"},
            {"type": "text", "text": "ing."},
            *(tool_use("tool_use", n, "input", id=f"c{n}") for n in (1, 2)),
        ],
        "usage": {
            "input_tokens": 50,
            "output_tokens": 30,
            "cache_read_input_tokens": 40,
            "cache_creation_input_tokens": 10,
        },
    },
    "Gemini": {
        "candidates": [
            {
                "content": {
                    "role": "model",
                    "parts": [
                        {"text": "Two items.", "thought": True},
                        {"text": "Looking."},
                        *(
                            {"functionCall": {"id": f"c{n}", "name": "stock", "args": {"sku": n}}}
                            for n in (1, 2)
                        ),
                    ],
                }
            }
        ],
        "usageMetadata": {
            "promptTokenCount": 100,
            "candidatesTokenCount": 25,
            "thoughtsTokenCount": 5,
            "cachedContentTokenCount": 40,
            "totalTokenCount": 130,
        },
    },
    "Bedrock": {
        "output": {
            "message": {
                "role": "assistant",
                "content": [
                    {"reasoningContent": {"reasoningText": {"text": "Two items."}}},
                    {"text": "Looking."},
                    *(
                        {"toolUse": {"toolUseId": f"c{n}", "name": "stock", "input": {"sku": n}}}
                        for n in (1, 2)
                    ),
                ],
            }
        },
        "usage": {"inputTokens": 60, "outputTokens": 30, "cacheReadInputTokens": 40, "totalTokens": 130},
    },
    "LangChain": {
        "generations": [
            [
                {
                    "text": "Looking.",
                    "message": langchain(
                        "AIMessage",
                        content="Looking.",
                        additional_kwargs={"reasoning_content": "Two items."},
                        tool_calls=[tool_use("tool_call", n, "args", id=f"c{n}") for n in (1, 2)],
                        usage_metadata={
                            "input_tokens": 100,
                            "output_tokens": 30,
                            "input_token_details": {"cache_read": 40},
                        },
                    ),
                }
            ]
        ]
    },
}


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("shape", RESPONSES)
def test_every_response_gives_text_reasoning_parallel_calls_and_tokens(shape, library):
    call = call_with(response=RESPONSES[shape], library=library)
    uses = [tool_use("tool_use", n, "input", id=f"c{n}") for n in (1, 2)]
    assert call["llm.response.content"] == [{"type": "text", "text": "Looking."}, *uses]
    assert call["llm.response.reasoning"] == "Two items."
    counts = [call[f"llm.usage.{name}_tokens"] for name in ("input", "output", "cached_input")]
    assert counts == [100, 30, 40]


@pytest.mark.parametrize(
    ("part", "kind"),
    [
        ({"type": "image_url", "image_url": {"url": f"data:image/png;base64,{PNG}"}}, "image/png"),
        ({"type": "input_image", "image_url": f"data:image/png;base64,{PNG}"}, "image/png"),
        (
            {"type": "image", "source": {"type": "base64", "media_type": "image/png", "data": PNG}},
            "image/png",
        ),
        ({"inlineData": {"mimeType": "image/png", "data": PNG}}, "image/png"),
        ({"image": {"format": "png", "source": {"bytes": PNG}}}, "image/png"),
        ({"type": "blob", "modality": "image", "mime_type": "image/png", "content": PNG}, "image/png"),
        ({"type": "input_audio", "input_audio": {"format": "wav", "data": PNG}}, "audio/wav"),
        ({"type": "file", "file": {"file_data": f"data:application/pdf;base64,{PNG}"}}, "application/pdf"),
    ],
)
def test_inline_media_becomes_a_description_of_its_type_and_size(part, kind):
    assert content_of({"type": "text", "text": "See:"}, part) == f"See:\n[{kind}, 300 bytes]"


def test_a_linked_image_stays_a_link():
    image = {"type": "image_url", "image_url": {"url": "https://example.com/cat.png"}}
    assert content_of({"type": "text", "text": "See:"}, image) == [{"type": "text", "text": "See:"}, image]


def test_a_refusal_is_the_reply():
    message = {"role": "assistant", "content": None, "refusal": "I can't."}
    call = call_with(response={"choices": [{"index": 0, "message": message}]})
    assert call["llm.response.content"] == [{"type": "text", "text": "I can't."}]


def test_several_choices_stay_apart():
    choices = [{"index": n, "message": {"role": "assistant", "content": text}} for n, text in enumerate("AB")]
    call = call_with(response={"choices": choices})
    assert call["llm.response.content"] == [{"type": "text", "text": "A"}]
    assert call["llm.response.other_choices"] == [[{"type": "text", "text": "B"}]]


def test_a_legacy_completion_is_one_turn():
    call = call_with({"model": "davinci-002", "prompt": "Once"}, {"choices": [{"index": 0, "text": " upon"}]})
    assert call["llm.request.data"]["messages"] == [{"role": "user", "content": "Once"}]
    assert call["llm.response.content"] == [{"type": "text", "text": " upon"}]


@pytest.mark.parametrize("text", ['[{"type": "text", "text": "mine"}]', '{"role": "user"}', "[1, 2", "null"])
def test_text_that_looks_like_json_stays_text(text):
    call = only_call(chat(question=text, answer=text))
    assert call["llm.request.data"]["messages"] == [{"role": "user", "content": text}]
    assert call["llm.response.content"] == [{"type": "text", "text": text}]


def test_the_conventions_read_alike_as_json_text_and_as_nested_values():
    nested = chat()
    nested.attributes["gen_ai.input.messages"] = REQUESTS["the conventions"]
    assert only_call(nested)["llm.request.data"]["messages"] == TOOL_TURNS


def test_a_clients_own_settings_never_pass_as_parameters():
    body = {"messages": TOOL_TURNS, "top_p": 0.5, "api_key": "hush", "extra_headers": {"x": "hush"}}
    request = call_with(body)["llm.request.data"]
    assert request["top_p"] == 0.5
    assert "hush" not in json.dumps(request)


def test_a_message_that_was_recorded_as_its_repr_is_read():
    text = "It's <b>(None)</b>, x=1"
    recorded = f"ChatMessage(role=<Role.USER: 'user'>, blocks=[TextBlock(block_type='text', text={text!r})], f=<f at 0x1>)"  # noqa: E501
    assert call_with({"messages": [recorded]})["llm.request.data"]["messages"] == [
        {"role": "user", "content": text}
    ]


@pytest.mark.parametrize("left_out", ["<openai.Omit object at 0x7f9ff013ae50>", "NOT_GIVEN"])
def test_an_argument_that_was_left_out_is_no_content(left_out):
    body = {"model": "gpt-4o", "input": "Hello?", "instructions": left_out, "tool_choice": left_out}
    request = call_with(body)["llm.request.data"]
    assert request["messages"] == [{"role": "user", "content": "Hello?"}]
    assert "tool_choice" not in request


@pytest.mark.parametrize(
    "unread", ["<openai.Stream object at 0x10ab>", "<APIResponse [200 OK] type=<class 'x'>>"]
)
def test_a_reply_that_was_never_read_is_no_content(unread):
    assert not call_with({"messages": TOOL_TURNS}, unread).get("llm.response.content")


def test_a_message_about_an_object_stays_text():
    text = "<Foo object at 0x10ab>"
    call = only_call(chat(question=text, answer=text))
    assert call["llm.request.data"]["messages"] == [{"role": "user", "content": text}]
    assert call["llm.response.content"] == [{"type": "text", "text": text}]


def test_blocks_that_openllmetry_writes_as_text_are_not_the_models_words():
    blocks = [
        {"type": "thinking", "thinking": "Look it up."},
        {"type": "tool_use", "id": "c1", "name": "stock", "input": {"sku": "A"}},
    ]
    parts = [{"type": "text", "content": text} for text in ("One moment.", *map(json.dumps, blocks))]
    parts.append({"type": "tool_call", "id": "c1", "name": "stock", "arguments": {"sku": "A"}})
    turns = [{"role": "assistant", "parts": parts}]
    call = only_call(chat({"traceloop.workflow.name": "w"}, question=turns))
    assert call["llm.request.data"]["messages"] == [
        {
            "role": "assistant",
            "content": "One moment.",
            "tool_calls": [TOOL_CALL],
            "reasoning_content": "Look it up.",
        }
    ]


def test_an_answer_that_only_looks_like_such_a_block_stays_text():
    text = '{"type": "reasoning", "text": "mine"}'
    call = only_call(chat({"traceloop.workflow.name": "w"}, answer=text))
    assert call["llm.response.content"] == [{"type": "text", "text": text}]
