"""Reads a request that the scripted model served, in any provider's form, as the facts of expected.json."""

import json
import re
from dataclasses import dataclass, field

_ROLES = {"developer": "system", "model": "assistant"}


@dataclass
class Request:
    model: str
    temperature: float | None
    max_tokens: int | None
    tools: list[str]
    messages: list[list[str]] = field(default_factory=list)  # [role, text]
    tool_calls: list[dict] = field(default_factory=list)
    tool_result_ids: list[str] = field(default_factory=list)

    def add_turn(self, turn):
        content = turn.get("content") or turn.get("parts") or []
        # A Responses item, like a chat message of the role `tool`, is a turn and its only block at once.
        blocks = [turn, *(turn.get("tool_calls") or []), *(content if isinstance(content, list) else [])]
        self.tool_calls += filter(None, map(_tool_call, blocks))
        results = list(filter(None, map(_tool_result, blocks)))
        self.tool_result_ids += [call_id for call_id, _ in results if call_id]
        self.messages += [["tool", text] for _, text in results]
        if not results:
            role = turn.get("role", "user" if turn.get("type") == "agent_message" else "assistant")
            self.messages.append([_ROLES.get(role, role), _text(content)])


def read_request(served):
    return read_body(served.request, served.path)


def read_body(body, path=""):
    settings = body | body.get("generationConfig", {}) | body.get("inferenceConfig", {})
    limits = ("max_tokens", "max_completion_tokens", "max_output_tokens", "maxOutputTokens", "maxTokens")
    request = Request(
        model=body.get("model") or model_in(path),
        temperature=settings.get("temperature"),
        max_tokens=_first(settings, *limits),
        tools=[_tool_name(tool) for tool in _tools(body)],
    )
    if system := _first(body, "system", "instructions", "systemInstruction"):
        request.messages.append(["system", _text(system)])
    if not path.endswith("/embeddings"):
        turns = _first(body, "messages", "input", "contents")
        for turn in [{"role": "user", "content": turns}] if isinstance(turns, str) else turns:
            request.add_turn(turn)
    return request


def model_in(path):
    return re.search(r"/models?/([^/:]+)", path)[1].replace("%3A", ":")


def _first(mapping, *keys, default=None):
    return next((mapping[key] for key in keys if mapping.get(key) is not None), default)


def _tools(body):
    groups = body.get("tools") or body.get("toolConfig", {}).get("tools", [])
    return [tool for group in groups for tool in group.get("functionDeclarations", [group])]


def _tool_name(tool):
    """A tool that the provider runs may have only a type."""
    return _first(_first(tool, "function", "toolSpec", default=tool), "name", "type")


def _text(content):
    if isinstance(content, list):
        return "".join(map(_text, content))
    if isinstance(content, dict):
        return _text(_first(content, "text", "parts", "result", "encrypted_content", default=""))
    return content


def _tool_call(block):
    call = _first(block, "function", "toolUse", "functionCall")
    if call is None and block.get("type") not in ("tool_use", "function_call"):
        return None
    call = block | (call or {})
    arguments = _first(call, "arguments", "input", "args")
    return {
        "name": call["name"],
        "arguments": json.loads(arguments) if isinstance(arguments, str) else arguments,
        "id": _first(call, "call_id", "toolUseId", "id"),
    }


def _tool_result(block):
    result = _first(block, "toolResult", "functionResponse")
    kind = _first(block, "role", "type")
    if result is None and kind not in (
        "tool",
        "tool_result",
        "function_call_output",
        "custom_tool_call_output",
    ):
        return None
    result = result or block
    call_id = _first(result, "tool_call_id", "tool_use_id", "call_id", "toolUseId", "id")
    return call_id, _text(_first(result, "content", "output", "response"))
