"""Writes a scene's reply in a provider's format: OpenAI's chat and Responses APIs, or Anthropic's messages.

Each function takes a `Served` and returns (status, headers, body).
"""

import json
import re
import time

from examples.scripted_model import RATE_LIMIT, as_events, as_json

ERRORS = {429: RATE_LIMIT, 503: "The model is overloaded"}
_SOURCE = "https://news.example/lanes"


def error(served):
    """One body serves all three APIs, whose clients read `error.message`."""
    status = served.reply.status
    kind = "rate_limit_error" if status == 429 else "overloaded_error"
    _, headers, body = as_json({"type": "error", "error": {"type": kind, "message": ERRORS[status]}})
    return status, headers | {"Retry-After-Ms": "50"}, body


def _words(text):
    return re.findall(r"\S+\s*", text)


def _halves(text):
    return [text[: len(text) // 2], text[len(text) // 2 :]]


def openai_chat(served):
    reply, tokens = served.reply, served.tokens
    head = {"id": f"chatcmpl-{served.id}", "created": int(time.time()), "model": served.response_model}
    usage = {
        "prompt_tokens": tokens.input,
        "completion_tokens": tokens.output,
        "total_tokens": tokens.input + tokens.output,
        "prompt_tokens_details": {"cached_tokens": tokens.cached},
        "completion_tokens_details": {"reasoning_tokens": tokens.reasoning},
    }
    finish = "tool_calls" if reply.tool_calls else "stop"
    calls = [
        {"id": c.id, "type": "function", "function": {"name": c.name, "arguments": json.dumps(c.arguments)}}
        for c in served.tool_calls
    ]
    reasoning = {"reasoning_content": reply.reasoning} if reply.reasoning else {}
    if not served.request.get("stream"):
        message = {"role": "assistant", "content": reply.text or None} | reasoning
        message |= {"tool_calls": calls} if calls else {}
        messages = [message, *({"role": "assistant", "content": text} for text in reply.other_choices)]
        choices = [{"index": n, "message": m, "finish_reason": finish} for n, m in enumerate(messages)]
        return as_json(head | {"object": "chat.completion", "choices": choices, "usage": usage})

    head["object"] = "chat.completion.chunk"
    deltas = [{"role": "assistant", "content": ""} | reasoning, *({"content": w} for w in _words(reply.text))]
    for index, call in enumerate(calls):
        opened = call | {"function": call["function"] | {"arguments": ""}}
        pieces = [{"function": {"arguments": half}} for half in _halves(call["function"]["arguments"])]
        deltas += [{"tool_calls": [piece | {"index": index}]} for piece in [opened, *pieces]]
    chunks = [head | {"choices": [{"index": 0, "delta": delta, "finish_reason": None}]} for delta in deltas]
    chunks.append(head | {"choices": [{"index": 0, "delta": {}, "finish_reason": finish}]})
    if (served.request.get("stream_options") or {}).get("include_usage"):
        chunks.append(head | {"choices": [], "usage": usage})
    return as_events(chunks, end="data: [DONE]\n\n")


def openai_responses(served):
    request, tokens, items = served.request, served.tokens, list(_response_items(served))
    echoed = ("instructions", "previous_response_id", "tools")
    response = {"tools": [], "tool_choice": "auto"} | {key: request[key] for key in echoed if key in request}
    response |= {
        "id": f"resp_{served.id}",
        "object": "response",
        "created_at": int(time.time()),
        "model": served.response_model,
        "status": "completed",
        "parallel_tool_calls": True,
        "output": items,
        "usage": {
            "input_tokens": tokens.input,
            "output_tokens": tokens.output,
            "total_tokens": tokens.input + tokens.output,
            "input_tokens_details": {"cached_tokens": tokens.cached},
            "output_tokens_details": {"reasoning_tokens": tokens.reasoning},
        },
    }
    if not request.get("stream"):
        return as_json(response)
    events = [
        ("created", {"response": response | {"status": "in_progress", "output": [], "usage": None}}),
        *(event for index, item in enumerate(items) for event in _item_events(index, item)),
        ("completed", {"response": response}),
    ]
    return as_events([{"type": f"response.{t}", "sequence_number": n} | e for n, (t, e) in enumerate(events)])


def _response_items(served):
    reply, done = served.reply, {"status": "completed"}
    if reply.reasoning:
        summary = [{"type": "summary_text", "text": reply.reasoning}]
        yield {
            "type": "reasoning",
            "id": f"rs_{served.id}",
            "summary": summary,
            "encrypted_content": "c2VhbA==",
        }
    if reply.search:
        action = {"type": "search", "query": reply.search}
        yield done | {"type": "web_search_call", "id": f"ws_{served.search_id}", "action": action}
    if reply.text:
        content = [{"type": "output_text", "text": reply.text, "annotations": []}]
        yield done | {"type": "message", "id": f"msg_{served.id}", "role": "assistant", "content": content}
    for n, call in enumerate(served.tool_calls):
        function = {"call_id": call.id, "name": call.name, "arguments": json.dumps(call.arguments)}
        yield done | {"type": "function_call", "id": f"fc_{served.id}{n}"} | function


def _item_events(index, item):
    where, opened, middle = {"item_id": item["id"], "output_index": index}, item, []
    if item["type"] == "function_call":
        opened = item | {"arguments": "", "status": "in_progress"}
        middle = [("function_call_arguments.delta", {"delta": half}) for half in _halves(item["arguments"])]
        middle.append(
            ("function_call_arguments.done", {"arguments": item["arguments"], "name": item["name"]})
        )
    elif item["type"] == "message":
        [part] = item["content"]
        opened = item | {"content": [], "status": "in_progress"}
        where |= {"content_index": 0, "logprobs": []}
        middle = [
            ("content_part.added", {"part": part | {"text": ""}}),
            *(("output_text.delta", {"delta": word}) for word in _words(part["text"])),
            ("output_text.done", {"text": part["text"]}),
            ("content_part.done", {"part": part}),
        ]
    yield "output_item.added", {"output_index": index, "item": opened}
    yield from ((kind, where | event) for kind, event in middle)
    yield "output_item.done", {"output_index": index, "item": item}


def anthropic_messages(served):
    tokens, blocks = served.tokens, list(_anthropic_blocks(served))
    stop = {"stop_reason": "tool_use" if served.tool_calls else "end_turn", "stop_sequence": None}
    usage = {
        "input_tokens": tokens.input - tokens.cached,  # Anthropic counts cached tokens apart
        "cache_read_input_tokens": tokens.cached,
        "cache_creation_input_tokens": 0,
        "output_tokens": tokens.output,
    }
    head = {"id": f"msg_{served.id}", "type": "message", "role": "assistant", "model": served.response_model}
    if not served.request.get("stream"):
        return as_json(head | stop | {"content": blocks, "usage": usage})
    events = [
        {"type": "message_start", "message": head | {"content": [], "usage": usage | {"output_tokens": 1}}},
        *(event | {"index": index} for index, block in enumerate(blocks) for event in _block_events(block)),
        {"type": "message_delta", "delta": stop, "usage": {"output_tokens": tokens.output}},
        {"type": "message_stop"},
    ]
    return as_events(events)


def _anthropic_blocks(served):
    reply = served.reply
    if reply.reasoning:
        yield {"type": "thinking", "thinking": reply.reasoning, "signature": "c2VhbA=="}
    if reply.search:
        use_id = f"srvtoolu_{served.search_id}"
        found = {
            "type": "web_search_result",
            "url": _SOURCE,
            "title": "Lanes",
            "encrypted_content": "c2VhbA==",
        }
        yield {
            "type": "server_tool_use",
            "id": use_id,
            "name": "web_search",
            "input": {"query": reply.search},
        }
        yield {"type": "web_search_tool_result", "tool_use_id": use_id, "content": [found]}
    if reply.text:
        yield {"type": "text", "text": reply.text}
    for call in served.tool_calls:
        yield {"type": "tool_use", "id": call.id, "name": call.name, "input": call.arguments}


def _block_events(block):
    opened, deltas = block, []
    if "input" in block:
        opened = block | {"input": {}}
        deltas = [
            {"type": "input_json_delta", "partial_json": h} for h in _halves(json.dumps(block["input"]))
        ]
    elif (kind := block["type"]) in ("text", "thinking"):
        opened = block | {kind: ""}
        deltas = [{"type": f"{kind}_delta", kind: word} for word in _words(block[kind])]
    yield {"type": "content_block_start", "content_block": opened}
    yield from ({"type": "content_block_delta", "delta": delta} for delta in deltas)
    yield {"type": "content_block_stop"}


# By how a path ends
APIS = {"/chat/completions": openai_chat, "/responses": openai_responses, "/messages": anthropic_messages}
