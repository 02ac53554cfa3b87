"""Converts messages from any provider's or framework's shape to OpenAI's chat messages."""

from typing import Any

from spanferry.model.messages import Choice, Message, ToolCall
from spanferry.translation.dialects.embedded_json import dump, load
from spanferry.translation.dialects.shapes.parts import (
    PartCollector,
    is_content_parts,
    marked_outcome,
    read_tool_call,
    result_content,
)
from spanferry.translation.dialects.shapes.streams import join_pieces
from spanferry.translation.dialects.values import as_dict, as_list, as_name

_ROLES = {
    **dict.fromkeys(("system", "developer"), "system"),
    **dict.fromkeys(("user", "human"), "user"),
    **dict.fromkeys(("assistant", "ai", "model", "chatbot", "bot", "tool-call"), "assistant"),
    **dict.fromkeys(("tool", "function", "ipython", "tool-response"), "tool"),
}
# Items of OpenAI's Responses API that stand in a list of messages, but are only part of one.
_RESPONSES_ITEMS = (
    "function_call",
    "function_call_output",
    "custom_tool_call",
    "custom_tool_call_output",
    "reasoning",
)
_CONTENT_KEYS = frozenset({"content", "parts", "contents", "blocks", "tool_calls", "function_call", "text"})


def read_messages(items: list[Any], role: str = "user") -> list[Message]:
    """Return the items as messages. `role` is for the items that have none."""
    messages: list[Message] = []
    for item in items:
        if type(item) is not dict:
            _add_non_object(messages, item, role)
            continue
        # Most of a conversation is a role and one text, which is worth a fast path.
        item_role = item.get("role")
        if item_role in ("user", "assistant", "system") and len(item) - (item.get("name", 0) is None) == 2:
            content = item.get("content") or item.get("parts")
            if type(content) is list and len(content) == 1:
                part = content[0]
                if type(part) is dict and part.get("type") == "text":
                    content = part.get("content") or part.get("text")
            if type(content) is str and not (messages and messages[-1].content is None):  # or it joins that
                messages.append(Message(item_role, content))
                continue
        add_message(messages, item, role)
    return messages


def is_message(item: object) -> bool:
    """Return whether this is a message, and not an application's own data."""
    if not isinstance(item, dict):
        return False
    item, role = _unwrap(item)
    return (role is not None and not _CONTENT_KEYS.isdisjoint(item)) or item.get("type") in _RESPONSES_ITEMS


def add_message(messages: list[Message], item: dict[str, Any], default_role: str) -> None:
    """Add what one item holds: a message, the results of tools, or more of the message before."""
    item, role = _unwrap(item)
    if role is None and item.get("type") in _RESPONSES_ITEMS:
        item, role = {"parts": [item]}, "assistant"
    if role is None and _is_named_after_tool(item, messages):
        item, role = item | {"name": item["role"]}, "tool"
    if role is None:
        role = "tool" if "tool_call_id" in item else "assistant" if "tool_calls" in item else default_role
    parts = PartCollector()
    parts.add(item.get("parts") or item.get("contents") or item.get("blocks"))
    parts.add([as_dict(result) | {"type": "tool_result"} for result in as_list(item.get("tool_results"))])
    content = item.get("content", item.get("text"))
    if role == "tool":
        _add_result(messages, item, parts, content)
        return
    if content and not parts.pieces:
        parts.add(content)
        if not (
            parts.pieces or parts.calls or parts.results or is_content_parts(content)
        ) and _is_application_data(content):
            parts.pieces.append(dump(content))
    # Results come before a user's text, but after the calls that an assistant's own message has.
    results, later = ([], parts.results) if parts.calls else (parts.results, [])
    messages += results
    message = Message(role, parts.content(role), name=as_name(item.get("name")))
    if role == "assistant":
        _add_assistant_fields(message, item, parts)
    elif parts.calls:
        message.role, message.tool_calls = "assistant", parts.calls
    if message.content is not None or message.refusal:
        _append_text(messages, message)
    elif message.tool_calls or message.reasoning_content:
        _append_without_text(messages, message)
    elif content == "" and role != "assistant" and not parts.results:
        messages.append(Message(role, ""))
    messages += later


def read_choices(items: list[Any], several: bool = False) -> list[Choice]:
    """Return output messages as choices.

    Unless `several` were asked for, messages that complete each other are merged into one choice.
    """
    if items and isinstance(items[0], dict) and "role" not in items[0] and is_content_parts(items):
        items = [{"parts": items}]
    elif len(items) > 1 and not several:
        items = join_pieces(items)
    choices = [choice for item in items if (choice := read_choice(item))]
    if len(choices) < 2 or several or sum(choice.message.content is not None for choice in choices) > 1:
        return choices
    merged = choices[0]
    for choice in choices[1:]:
        _merge_into(merged.message, choice.message)
        merged.finish_reason = choice.finish_reason or merged.finish_reason
    return [merged]


def read_choice(item: object) -> Choice | None:
    """Return a choice, candidate, generation or bare message as a choice, or None if it has no content."""
    if not isinstance(item, dict):
        return Choice(Message("assistant", item)) if item and isinstance(item, str) else None
    inner = item.get("message") or item.get("delta")
    if not isinstance(inner, dict):
        content = item.get("content")
        inner = content if isinstance(content, dict) and "parts" in content else item
    messages: list[Message] = []
    add_message(messages, inner, "assistant")
    messages = [message for message in messages if message.role != "tool"]
    if not messages:
        return None
    messages[-1].role = "assistant"
    return Choice(messages[-1], finish_reason_of(item))


def finish_reason_of(item: dict[str, Any]) -> str | None:
    for key in ("finish_reason", "finishReason", "stop_reason", "stopReason", "done_reason"):
        if reason := item.get(key):
            return as_name(reason)
    details = item.get("generation_info") or item.get("generationInfo") or item.get("response_metadata")
    return (
        as_name(details.get("finish_reason") or details.get("stop_reason"))
        if isinstance(details, dict)
        else None
    )


def read_system(value: object) -> Message | None:
    """Return a system prompt that is given apart from the messages, as text, parts or a message."""
    if isinstance(value, dict):
        value = value.get("parts") or value.get("content") or value
    parts = PartCollector()
    parts.add(value)
    return Message("system", parts.content("system")) if parts.pieces else None


def _unwrap(item: dict[str, Any]) -> tuple[dict[str, Any], str | None]:
    """Return a message's fields and role, out of either of LangChain's two wrappers."""
    role = item.get("role")
    if role is None:
        role = item.get("type")
        if role == "constructor":
            path, item = as_list(item.get("id")), as_dict(item.get("kwargs"))
            role = item.get("role") or (path[-1] if path else item.get("type"))
        elif isinstance(item.get("data"), dict):
            item = item["data"]
    if not isinstance(role, str):
        return item, None
    known = _ROLES.get(role)
    return item, known or _ROLES.get(
        role.rpartition(".")[2].lower().removesuffix("chunk").removesuffix("message")
    )


def _is_named_after_tool(item: dict[str, Any], before: list[Message]) -> bool:
    """Return whether the item's role is the name of a tool that was just asked for."""
    asking = next((message for message in reversed(before) if message.role != "tool"), None)
    return bool(asking and any(item.get("role") == each.function.name for each in asking.tool_calls or ()))


def _is_application_data(content: object) -> bool:
    first = content[0] if isinstance(content, list) else content
    return not (isinstance(first, dict) and "type" in first) and first != ""


def _add_non_object(messages: list[Message], item: object, role: str) -> None:
    if isinstance(item, str):
        messages.append(Message(role, item))
    elif isinstance(item, list):
        if len(item) == 2 and isinstance(item[0], str) and item[0] in _ROLES:  # LangChain's (role, text)
            add_message(messages, {"role": item[0], "content": item[1]}, role)
        else:  # LangChain's batch of one conversation
            messages += read_messages([inner for inner in item if not isinstance(inner, list)], role)


def _add_result(messages: list[Message], item: dict[str, Any], parts: PartCollector, content: object) -> None:
    if not parts.results and isinstance(content, list) and is_content_parts(content):
        parts.add(content)
    for result in map(load, as_list(item.get("function"))):  # AutoGen's results, each as JSON
        parts.add(as_dict(result) | {"type": "tool_result"})
    if parts.results:
        messages += parts.results
        return
    text = parts.content("tool") if parts.pieces else result_content(content)
    call_id = item.get("tool_call_id") or as_dict(item.get("additional_kwargs")).get("tool_call_id")
    call_id = as_name(call_id or item.get("toolCallId") or (None if "type" in item else item.get("id")))
    if text is not None or call_id:
        name = as_name(item.get("name"))
        messages.append(Message("tool", text, None, call_id, name, outcome=marked_outcome(item, content)))


def _add_assistant_fields(message: Message, item: dict[str, Any], parts: PartCollector) -> None:
    """Add what only an assistant's message has, whether it is given as fields or as parts."""
    extra = as_dict(item.get("additional_kwargs"))
    message.tool_calls = _tool_calls(item) or parts.calls or (_tool_calls(extra) if extra else None)
    refusal = item.get("refusal") or extra.get("refusal")
    message.refusal = refusal if isinstance(refusal, str) else parts.refusal
    reasoning = item.get("reasoning_content") or item.get("reasoning") or extra.get("reasoning_content")
    message.reasoning_content = reasoning if isinstance(reasoning, str) else parts.reasoning or None
    if isinstance(audio := item.get("audio"), dict) and message.content is None:
        parts.add([audio.get("transcript"), {"type": "audio", "data": audio.get("data")}])
        message.content = parts.content("assistant")


def _tool_calls(item: dict[str, Any]) -> list[ToolCall] | None:
    calls = item.get("tool_calls") or item.get("toolCalls") or item.get("invalid_tool_calls")
    if calls:
        listed = as_list(load(calls) if isinstance(calls, str) else calls)
    elif legacy := item.get("function_call"):
        listed = [legacy]
    elif name := item.get("function_call_name"):
        listed = [{"name": name, "arguments": item.get("function_call_arguments_json")}]
    else:
        return None
    return [call for one in listed if isinstance(one, dict) and (call := read_tool_call(one))] or None


def _append_text(messages: list[Message], message: Message) -> None:
    last = messages[-1] if messages and message.role == "assistant" else None
    if last and last.reasoning_content and last.content is None and not last.tool_calls:
        _merge_into(last, message)
    else:
        messages.append(message)


def _append_without_text(messages: list[Message], message: Message) -> None:
    if messages and messages[-1].role == "assistant":
        _merge_into(messages[-1], message)
    else:
        messages.append(message)


def _merge_into(message: Message, more: Message) -> None:
    message.content = message.content or more.content
    message.refusal = message.refusal or more.refusal
    if more.tool_calls:
        if message.tool_calls is None:
            message.tool_calls = []
        message.tool_calls += more.tool_calls
    if more.reasoning_content:
        message.reasoning_content = "\n".join(
            filter(None, (message.reasoning_content, more.reasoning_content))
        )
