"""Decodes content parts that a library has written into a message as JSON text."""

from typing import Any

from spanferry.translation.dialects.embedded_json import load, load_partial
from spanferry.translation.dialects.shapes.parts import is_content_parts, read_tool_call
from spanferry.translation.dialects.shapes.provider_tools import is_provider_tool
from spanferry.translation.dialects.values import as_dict, as_list

_TOOL_CALL_TYPES = ("tool_use", "function_call")
_REASONING_TYPES = ("thinking", "redacted_thinking", "reasoning")


def decode_parts_in_place(item: object, key: str = "content") -> None:
    """Replace `item[key]` with the content parts that it holds as JSON. The caller must own `item`."""
    if not (isinstance(item, dict) and isinstance(text := item.get(key), str)):
        return
    if text == '""' and "tool_calls" in item:
        del item[key]
    elif text.startswith(("[{", "[ {", "{")):
        parts = load_partial(text)[0] if text[0] == "[" else [load(text)]
        if is_content_parts(parts) and (
            text[0] == "[" or parts[0].get("type") in ("tool_use", "tool_result")
        ):
            item[key] = parts


def with_text_parts_decoded(item: Any) -> Any:
    """Return a model's message without the tool blocks and reasoning that were written as its text.

    A lone text part stays as it is: that is an answer which the model wrote in JSON.
    """
    parts = as_list(as_dict(item).get("parts"))
    for part in parts:
        if as_dict(part).get("type") == "tool_call_response":
            decode_parts_in_place(part, "response")
    if len(parts) < 2 or item.get("role") == "user":
        return item
    call_ids = [part.get("id") for part in map(as_dict, parts) if part.get("type") == "tool_call"]
    decoded = []
    for part in parts:
        inner = _part_in_text(as_dict(part))
        if inner.get("type") in _REASONING_TYPES:
            decoded.append(inner)
        elif not is_provider_tool(inner) and not (
            inner.get("type") in _TOOL_CALL_TYPES and (call := read_tool_call(inner)) and call.id in call_ids
        ):
            decoded.append(part)
    return item | {"parts": decoded}


def _part_in_text(part: dict[str, Any]) -> dict[str, Any]:
    text = part.get("content") if part.get("type") == "text" else None
    return as_dict(load(text)) if isinstance(text, str) and text.startswith("{") else {}
