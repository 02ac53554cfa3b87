"""Content blocks that a library has written into a message as JSON text."""

from typing import Any

from spanferry.translation.dialects.embedded_json import load, load_or_salvage
from spanferry.translation.dialects.shapes.parts import is_blocks, read_tool_call
from spanferry.translation.dialects.values import as_dict, as_list

_CALLS = ("tool_use", "function_call")
_THOUGHTS = ("thinking", "redacted_thinking", "reasoning")


def decode_blocks(item: object, key: str = "content") -> None:
    """Opens a text that is really a JSON list of content blocks, in an item that the caller owns."""
    if not (isinstance(item, dict) and isinstance(text := item.get(key), str)):
        return
    if text == '""' and "tool_calls" in item:
        del item[key]
    elif text.startswith(("[{", "[ {", "{")):
        blocks = load_or_salvage(text)[0] if text[0] == "[" else [load(text)]
        if is_blocks(blocks) and (text[0] == "[" or blocks[0].get("type") in ("tool_use", "tool_result")):
            item[key] = blocks


def with_parts_decoded(item: Any) -> Any:
    """A model's message without the tool calls and thoughts that pose as its text.

    A lone text part stays as it is: that is an answer which the model wrote in JSON.
    """
    parts = as_list(as_dict(item).get("parts"))
    if len(parts) < 2 or item.get("role") == "user":
        return item
    asked = [part.get("id") for part in map(as_dict, parts) if part.get("type") == "tool_call"]
    decoded = []
    for part in parts:
        block = _block_in(as_dict(part))
        if block.get("type") in _THOUGHTS:
            decoded.append(block)
        elif not (block.get("type") in _CALLS and (call := read_tool_call(block)) and call.id in asked):
            decoded.append(part)
    return item | {"parts": decoded}


def _block_in(part: dict[str, Any]) -> dict[str, Any]:
    text = part.get("content") if part.get("type") == "text" else None
    return as_dict(load(text)) if isinstance(text, str) and text.startswith("{") else {}
