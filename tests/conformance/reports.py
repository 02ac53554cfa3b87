"""What a destination was told about each call, under the names that expected.json uses."""

import json
from datetime import datetime


def from_cylestio(translation):
    for call in translation.calls:
        content = call.get("llm.response.content", [])
        uses = [item for item in content if item["type"] == "tool_use"]
        yield _request(call["llm.request.data"]) | {
            "window": (_milliseconds(call["start"]), _milliseconds(call["timestamp"])),
            "vendor": call["llm.vendor"],
            "model": call["llm.model"],
            "session_id": call["session_id"],
            "user_id": call.get("user.id"),
            "agent": call["agent_id"],
            "input_tokens": call.get("llm.usage.input_tokens"),
            "output_tokens": call.get("llm.usage.output_tokens"),
            "cached_tokens": call.get("llm.usage.cached_input_tokens"),
            "reply": _text([item for item in content if item not in uses]),
            "tool_calls": [{"id": use["id"], "name": use["name"], "arguments": use["input"]} for use in uses],
            "failed": call["name"] == "llm.call.error",
            "error": call.get("error.message"),
        }


def from_boltfoundry(translation):
    for sample in translation.payloads:
        status, body = sample["response"]["status"], sample["response"]["body"]
        usage, start = body.get("usage", {}), _milliseconds(sample["timestamp"])
        reply = (body.get("choices") or [{}])[0].get("message", {})
        yield _request(sample["request"]["body"]) | {
            "window": (start, start + sample["duration"]),
            "vendor": sample["provider"],
            "model": sample["model"],
            "session_id": sample["sessionId"],
            "user_id": sample.get("userId"),
            "input_tokens": usage.get("prompt_tokens"),
            "output_tokens": usage.get("completion_tokens"),
            "cached_tokens": usage.get("prompt_tokens_details", {}).get("cached_tokens"),
            "reply": _text(reply.get("content")),
            "tool_calls": _tool_calls([reply]),
            "failed": status != 200,
            "status": status,
            "error": body.get("error", {}).get("message"),
        }


def _request(body):
    messages = body.get("messages", [])
    return {
        "messages": [[message["role"], _text(message["content"])] for message in messages],
        "messages_at_most": len(messages),
        "history_tool_calls": _tool_calls(messages),
        "history_tool_call_ids": [m["tool_call_id"] for m in messages if "tool_call_id" in m],
        "tools": [tool["function"]["name"] for tool in body.get("tools", [])],
        "temperature": body.get("temperature"),
        "max_tokens": body.get("max_tokens"),
    }


def _tool_calls(messages):
    return [
        {"id": one.get("id"), "name": function["name"], "arguments": json.loads(function["arguments"])}
        for message in messages
        for one in message.get("tool_calls", [])
        for function in [one["function"]]
    ]


def _text(content):
    return "".join(part.get("text", "") for part in content) if isinstance(content, list) else content or ""


def _milliseconds(timestamp):
    return datetime.fromisoformat(timestamp).timestamp() * 1000
