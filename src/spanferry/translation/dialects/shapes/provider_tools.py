"""Finds the tools that a provider ran by itself, in a reply of any shape."""

from typing import Any

from spanferry.model.calls import Failure, ProviderToolUse
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.values import (
    as_dict,
    as_name,
    as_text,
    find_nested,
    first_present,
    json_safe,
)

# How the names of such tools start, as a request offers them.
PROVIDER_TOOL_NAMES = (
    *("web_search", "web_fetch", "google_search", "url_context", "file_search"),
    *("code_interpreter", "code_execution", "image_generation", "mcp"),
)
# Items of OpenAI's Responses API, which hold both the request and the result.
_ITEMS = ("web_search_call", "file_search_call", "code_interpreter_call", "image_generation_call", "mcp_call")
_REQUESTS = ("server_tool_call", "server_tool_use", "mcp_tool_use")  # the conventions, LangChain, Anthropic
_RESULT_ENDINGS = ("server_tool_call_response", "_tool_result")
_FLAGS = ("builtin", "providerExecuted")  # on an ordinary tool part, in Pydantic AI and Vercel's AI SDK
# A text without any of these has no such part, and is not decoded. Anthropic's usage has a like-named key.
_MARKERS = (*_ITEMS, *_FLAGS, "server_tool_call", "mcp_tool_use", 'server_tool_use",', 'server_tool_use"}')
_ID_KEYS = ("tool_use_id", "tool_call_id", "toolCallId", "id")
_ARGUMENT_KEYS = ("arguments", "args", "input", "action")
_RESULT_KEYS = ("output", "outputs", "results", "response", "content")
_MAX_DEPTH = 12


def is_provider_tool(part: object) -> bool:
    """Return whether this is the request or the result of a tool that the provider ran."""
    if not isinstance(part, dict):
        return False
    kind = part.get("type")
    if isinstance(kind, str) and (kind in _ITEMS or kind in _REQUESTS or kind.endswith(_RESULT_ENDINGS)):
        return True
    return has_provider_flag(part)


def has_provider_flag(part: dict[str, Any]) -> bool:
    return part.get("builtin") is True or part.get("providerExecuted") is True


def may_have_provider_tools(value: object) -> bool:
    return any(map(value.__contains__, _MARKERS)) if isinstance(value, str) else True


def find_provider_tools(reply: object) -> list[ProviderToolUse]:
    """Return each use once, with its result."""
    uses: dict[str | int, ProviderToolUse] = {}
    for number, outer in enumerate(find_nested(reply, is_provider_tool, _MAX_DEPTH)):
        kind = as_name(outer.get("type")) or ""
        part = outer | as_dict(outer.get(kind))  # the conventions nest the provider's own fields
        call_id = as_name(first_present(outer, _ID_KEYS))
        if not kind.endswith((*_RESULT_ENDINGS, "_response", "-result")):
            name = as_name(outer.get("name") or outer.get("toolName")) or kind.removesuffix("_call")
            uses.setdefault(call_id or number, ProviderToolUse(name, call_id, _arguments(part)))
        if use := uses.get(call_id or number):
            _add_result(use, part, is_image=kind == "image_generation_call")
    return list(uses.values())


def _arguments(part: dict[str, Any]) -> Any:
    if (arguments := first_present(part, _ARGUMENT_KEYS)) is None:
        arguments = {key: part.get(key) for key in ("queries", "code")}
    arguments = load(arguments)
    if isinstance(arguments, dict):  # a client's own types add a null for every field
        return {key: value for key, value in arguments.items() if value is not None}
    return arguments


def _add_result(use: ProviderToolUse, part: dict[str, Any], *, is_image: bool) -> None:
    result = first_present(
        part, _RESULT_KEYS if is_image else (*_RESULT_KEYS, "result")
    )  # an image is inline data
    if isinstance(result, list):
        result = list(map(_without_encrypted, result))
    error = part.get("error") or as_dict(result).get("error_code")
    if error or part.get("is_error") is True or part.get("status") in ("failed", "error"):
        use.failure = Failure(as_text(error) or as_text(as_dict(error).get("message")) or as_text(result))
    elif result is not None:
        use.result = json_safe(result)


def _without_encrypted(item: Any) -> Any:
    """Drop the copy of a page that Anthropic adds to a search result, which only it can read."""
    if not isinstance(item, dict):
        return item
    return {key: value for key, value in item.items() if not key.startswith("encrypted")}
