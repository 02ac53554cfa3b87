"""Reads whole request and response bodies, as providers and frameworks write them."""

from typing import Any

from msgspec import Struct

from spanferry.model.messages import Choice, Message
from spanferry.translation.dialects.embedded_json import load_repr
from spanferry.translation.dialects.shapes.messages import (
    finish_reason_of,
    is_message,
    read_choice,
    read_choices,
    read_messages,
    read_system,
)
from spanferry.translation.dialects.shapes.parts import is_content_parts
from spanferry.translation.dialects.shapes.provider_tools import PROVIDER_TOOL_NAMES, is_provider_tool
from spanferry.translation.dialects.shapes.streams import join_chunks
from spanferry.translation.dialects.shapes.usage import is_cache_hit
from spanferry.translation.dialects.values import as_dict, as_list, as_name, is_object_repr

PROVIDERS_OBJECTS = ("chat.completion", "response")

_MESSAGE_KEYS = ("messages", "contents", "input", "prompt", "prompts", "inputText", "message")
_SYSTEM_KEYS = ("system", "instructions", "system_instruction", "systemInstruction", "system_prompt")
_REQUEST_KEYS = frozenset({"model", "modelId", "messages", "contents", "prompts", "prompt"})


class ResponseBody(Struct, gc=False):
    """A response body is what we read from a provider's or framework's whole response."""

    choices: list[Choice] = []
    finish_reason: str | None = None
    id: str | None = None
    model: str | None = None
    usage: dict[str, Any] | None = None
    is_providers: bool = False  # it is the provider's own, and not a framework's summary
    is_cached: bool = False


def unwrap_request(body: object) -> dict[str, Any] | None:
    """Return the request as an object of named fields, or None if it has no shape that we know."""
    if isinstance(body, list):
        head = body[0] if body else None
        if is_message(head[0] if isinstance(head, list) and head else head):
            return _split_off_tools(body)
        return {"messages": [{"parts": body}]} if is_content_parts(body) else None
    if not isinstance(body, dict):
        return None
    if is_message(body):
        return {"messages": [body]}
    if isinstance(keywords := body.get("kwargs"), dict) and "messages" not in body:  # a function's arguments
        positional = next(iter(as_list(body.get("args"))), None)
        return keywords | {"messages": positional} if isinstance(positional, list | str) else keywords
    return body if not _REQUEST_KEYS.isdisjoint(body) or _is_responses_request(body) else None


def _is_responses_request(body: dict[str, Any]) -> bool:
    """Return whether this is a request to OpenAI's Responses API, from which the model was removed."""
    if "input" not in body:
        return False
    head = next(iter(as_list(body["input"])), None)
    return len(body) == 1 or "tools" in body or "instructions" in body or is_message(head)


def _split_off_tools(items: list[Any]) -> dict[str, Any]:
    """Separate the messages from the tools, which Langfuse's LangChain callback lists as more messages."""
    end = len(items)
    while end and _is_tool_definition(as_dict(items[end - 1])):
        end -= 1
    return {"messages": items[:end], "tools": [item["content"] for item in items[end:]]}


def _is_tool_definition(item: dict[str, Any]) -> bool:
    if item.get("role") != "tool" or len(item) != 2:
        return False
    content = as_dict(item.get("content"))
    function = as_dict(content.get("function")) or content
    is_providers = (as_name(content.get("type")) or "").startswith(PROVIDER_TOOL_NAMES)
    return is_providers or ("name" in function and ("parameters" in function or "input_schema" in function))


def request_messages(body: dict[str, Any]) -> list[Message]:
    for key in _MESSAGE_KEYS:
        if value := body.get(key):
            if key == "contents" and is_content_parts(value):
                value = {"parts": value}
            elif key == "messages" and isinstance(value, list) and isinstance(value[0], str):
                value = list(map(load_repr, value))
            if messages := read_messages(value if isinstance(value, list) else [value]):
                return messages
    return []


def request_system(body: dict[str, Any]) -> Message | None:
    for source in (body, as_dict(body.get("config"))):
        for key in _SYSTEM_KEYS:
            if (value := source.get(key)) and not is_object_repr(value):
                return read_system(value)
    return None


def request_tools(body: dict[str, Any]) -> object:
    group = as_dict(body.get("config") or body.get("toolConfig"))
    return body.get("tools") or body.get("functions") or body.get("function_tools") or group.get("tools")


def request_model(body: dict[str, Any]) -> str | None:
    return as_name(body.get("model") or body.get("model_name") or body.get("modelId") or body.get("model_id"))


def read_response(body: object, with_choices: bool = True) -> ResponseBody | None:
    """Return the response, or None if it has no shape that we know, like an answer written in JSON."""
    if isinstance(body, list):
        body = join_chunks(body) or body
    if isinstance(body, list):
        if body and (all(map(is_message, body)) or is_content_parts(body) or _is_choice(body[0])):
            return ResponseBody(read_choices(body))
        is_output = body and all(is_message(item) or is_provider_tool(item) for item in body)  # Responses API
        return ResponseBody(_read_items(body, separate=False)) if is_output else None
    if not isinstance(body, dict):
        return None
    if is_provider_tool(body):
        return ResponseBody()
    if len(body) == 1 and isinstance(inner := body.get("output"), dict) and "message" not in inner:
        body = inner
    if isinstance(body.get("generations"), list):
        return read_langchain_response(body, with_choices)
    if "replies" in body or "meta" in body:
        body = _from_haystack(body)
    items = _choices_of(body)
    usage = as_dict(body.get("usage") or body.get("usage_metadata") or body.get("usageMetadata"))
    if items is None and not (usage and "model" in body):
        return None
    response = ResponseBody(
        id=_provider_id(body.get("id") or body.get("response_id") or body.get("responseId")),
        model=as_name(body.get("model") or body.get("model_version") or body.get("modelVersion")),
        finish_reason=finish_reason_of(body)
        or as_name(as_dict(body.get("incomplete_details")).get("reason")),
        usage=usage or (body if "eval_count" in body else None),
        is_providers=body.get("object") in PROVIDERS_OBJECTS,
    )
    if items:
        response.finish_reason = response.finish_reason or finish_reason_of(as_dict(items[0]))
        if with_choices:
            response.choices = _read_items(items, separate=items is not body.get("output"))
    return response


def _from_haystack(body: dict[str, Any]) -> dict[str, Any]:
    """Return a Haystack component's output as a chat completion, and anything else as it is."""
    replies = [as_dict(load_repr(reply)) for reply in as_list(body.get("replies"))]
    metadata = as_dict((replies[0] if replies else body).get("meta"))
    if "model" not in metadata or "usage" not in metadata:
        return body
    return metadata | {"choices": [{"message": reply} for reply in replies]}


def _is_choice(item: object) -> bool:
    return isinstance(item, dict) and is_message(item.get("message"))


def _choices_of(body: dict[str, Any]) -> list[Any] | None:
    listed = body.get("choices") or body.get("candidates")  # OpenAI's chat and completions, Gemini
    if isinstance(listed, list) and isinstance(head := listed[0], dict):
        known = "message" in head or "delta" in head or "index" in head or finish_reason_of(head)
        return listed if known or is_message(head.get("content")) or "usage" in body else None
    output = body.get("output")
    if isinstance(output, list) and (body.get("object") == "response" or any(map(is_message, output))):
        return output
    if _is_choice(output):  # Bedrock
        return [output]
    if isinstance(completion := body.get("completion"), str) and "stop_reason" in body:
        return [completion]
    if isinstance(listed := body.get("messages"), list) and listed and is_message(listed[-1]):
        return listed[-1:]
    # Anthropic and LangChain; Ollama, Cohere and LlamaIndex; Google ADK.
    return [body] if is_message(body) or _is_choice(body) or is_message(body.get("content")) else None


def _read_items(items: list[Any], separate: bool) -> list[Choice]:
    """Return a choice for each item if they are `separate`, or else one choice made of all of them."""
    if separate:
        return [choice for item in items if (choice := read_choice(item))]
    parts = [part for item in map(as_dict, items) for part in _parts_of_item(item)]
    return read_choices([{"role": "assistant", "parts": parts}])


def _parts_of_item(item: dict[str, Any]) -> list[Any]:
    content = item.get("content")
    return (as_list(content) or [content]) if "role" in item else [item]


def read_langchain_response(body: dict[str, Any], with_choices: bool) -> ResponseBody:
    generations = body["generations"]
    if generations and isinstance(generations[0], list):
        generations = generations[0]
    head = as_dict(generations[0]) if generations else {}
    message = as_dict(head.get("message"))
    message = as_dict(message.get("kwargs") or message.get("data")) or message
    metadata = as_dict(message.get("response_metadata")) | as_dict(
        body.get("llm_output") or body.get("llmOutput")
    )
    usage = (
        message.get("usage_metadata")
        or metadata.get("token_usage")
        or metadata.get("tokenUsage")
        or metadata.get("usage")
    )
    return ResponseBody(
        choices=_read_items(generations, separate=True) if with_choices else [],
        finish_reason=finish_reason_of(head) or finish_reason_of(metadata),
        id=_provider_id(metadata.get("id") or message.get("id")),
        model=as_name(metadata.get("model_name") or metadata.get("model")),
        usage=as_dict(usage) or None,
        is_cached=is_cache_hit(as_dict(message.get("usage_metadata"))),
    )


def _provider_id(value: object) -> str | None:
    """Return the id, unless LangChain made it up: that would keep duplicates from matching."""
    name = as_name(value)
    return None if name is None or name.startswith(("lc_", "run-")) else name
