"""The parts of one message, whoever wrote them.

The conventions, OpenAI, Anthropic, LangChain and Vercel give a part a `type`. Gemini and Bedrock name it by
its one key.
"""

from collections.abc import Callable
from typing import Any

from spanferry.model.messages import Function, Message, ToolCall
from spanferry.translation.dialects.embedded_json import dump
from spanferry.translation.dialects.shapes.media import MEDIA_KEYS, MEDIA_TYPES, is_data_url, note, read_media
from spanferry.translation.dialects.values import as_dict, as_list, as_name

Part = dict[str, Any]
Content = str | list[Part] | None

_MAX_NESTED_RESULTS = 3
_ID_KEYS = ("call_id", "tool_call_id", "toolCallId", "tool_use_id", "toolUseId", "id")
_ARGUMENT_KEYS = ("arguments", "args", "input", "tool_kwargs", "parameters")
_RESULT_KEYS = ("response", "result", "output", "content")
_VERCEL_OUTPUTS = ("text", "json", "error-text", "error-json", "content")


class Parts:
    """Collects a message's parts by what they are."""

    __slots__ = ("calls", "depth", "has_media", "pieces", "reasoning", "refusal", "results")

    def __init__(self, depth: int = 0) -> None:
        self.pieces: list[str | Part] = []
        self.has_media = False
        self.calls: list[ToolCall] = []
        self.results: list[Message] = []
        self.reasoning = ""
        self.refusal: str | None = None
        self.depth = depth

    def add(self, content: object) -> None:
        for part in content if isinstance(content, list) else (content,):
            if isinstance(part, dict):
                kind = part.get("type") or part.get("block_type") or part.get("part_kind")
                reader = _BY_TYPE.get(kind, _other) if isinstance(kind, str) else _by_key
                reader(self, part)
            elif isinstance(part, str) and part:
                self.pieces.append(part)

    def content(self, role: str) -> Content:
        pieces = self.pieces
        if len(pieces) == 1 and isinstance(pieces[0], str):
            return pieces[0]
        texts = [piece for piece in pieces if isinstance(piece, str)]
        if len(texts) < len(pieces):
            return [{"type": "text", "text": p} if isinstance(p, str) else p for p in pieces]
        # A model's text is split in the middle of sentences, at citations and chunks.
        return ("" if role == "assistant" and not self.has_media else "\n").join(texts) or None


def is_blocks(value: object) -> bool:
    """Whether this is a list of content parts, and not an application's own data."""
    return isinstance(value, list) and bool(value) and all(map(_is_block, value))


def _is_block(part: object) -> bool:
    if not isinstance(part, dict):
        return False
    kind = part.get("type")
    if kind == "text":
        return isinstance(part.get("text", part.get("content")), str)
    if isinstance(kind, str):
        return kind in _BY_TYPE
    keys = [key for key, value in part.items() if value is not None and not key.startswith("thought")]
    return len(keys) == 1 and keys[0] in _BY_KEY


def read_tool_call(part: Part) -> ToolCall | None:
    inner = part.get("function") or part.get("custom")
    function = inner if isinstance(inner, dict) else part
    name = as_name(function.get("name") or function.get("toolName") or function.get("tool_name"))
    if name is None:
        return None
    arguments = _member(function, _ARGUMENT_KEYS)
    if not isinstance(arguments, str):
        arguments = "" if arguments is None else dump(arguments)
    return ToolCall(Function(name, arguments or "{}"), as_name(_member(part, _ID_KEYS)))


def result_content(value: object, depth: int = 0) -> Content:
    """What a tool returned, as a message's content."""
    if isinstance(value, dict) and "value" in value and value.get("type") in _VERCEL_OUTPUTS:
        value = value["value"]
    if isinstance(value, str):
        return note(value) if is_data_url(value) else value
    if depth < _MAX_NESTED_RESULTS and is_blocks(value):
        parts = Parts(depth + 1)
        parts.add(value)
        if parts.pieces:
            return parts.content("tool")
    return None if value is None else dump(value)


def _member(part: Part, keys: tuple[str, ...]) -> Any:
    for key in keys:
        if (value := part.get(key)) is not None:
            return value
    return None


def _text(parts: Parts, part: Part) -> None:
    text = part.get("content") or part.get("text")
    if isinstance(text, str):
        if part.get("thought"):
            parts.reasoning += text
        elif text:
            parts.pieces.append(text)
    elif is_blocks(text) and parts.depth < _MAX_NESTED_RESULTS:  # a list that was passed on as text
        parts.depth += 1
        parts.add(text)
        parts.depth -= 1
    elif text:
        parts.pieces.append(dump(text))


def _other(parts: Parts, part: Part) -> None:
    """Of a part that has no place in a chat message, such as a provider's own tool, only text is kept."""
    if isinstance(text := part.get("text"), str) and text:
        parts.pieces.append(text)


def _reasoning(parts: Parts, part: Part) -> None:
    for key in ("content", "text", "thinking", "reasoning", "summary", "reasoningText", "reasoning_content"):
        value = part.get(key)
        texts = [item.get("text") if isinstance(item, dict) else item for item in as_list(value) or [value]]
        if text := "\n".join(text for text in texts if isinstance(text, str)):
            parts.reasoning += text
            return


def _refusal(parts: Parts, part: Part) -> None:
    if isinstance(text := _member(part, ("refusal", "content", "text")), str):
        parts.refusal = text


def _call(parts: Parts, part: Part) -> None:
    if call := read_tool_call(part):
        parts.calls.append(call)


def _result(parts: Parts, part: Part) -> None:
    content = result_content(_member(part, _RESULT_KEYS), parts.depth)
    asked = as_dict(part.get("origin")) or part  # Haystack keeps the whole request
    name = as_name(asked.get("name") or asked.get("toolName") or asked.get("tool_name"))
    parts.results.append(Message("tool", content, None, as_name(_member(asked, _ID_KEYS)), name))


def _media(parts: Parts, part: Part) -> None:
    source = as_dict(part.get("source"))
    if source.get("type") == "text" and isinstance(source.get("data"), str):  # Anthropic's plain document
        parts.pieces.append(source["data"])
        return
    kind = as_name(part.get("type") or part.get("block_type"))
    kind = kind or next((key for key in ("image", "audio", "video", "document") if key in part), "file")
    parts.pieces.append(read_media(part, kind))
    parts.has_media = True


def _json(parts: Parts, part: Part) -> None:
    parts.pieces.append(dump(part.get("json")))


def _by_key(parts: Parts, part: Part) -> None:
    for key, value in part.items():
        if value is not None and (reader := _BY_KEY.get(key)):
            reader(parts, as_dict(value) if reader in (_call, _result, _reasoning) else part)
            return
    if isinstance(part.get("content"), str):
        _text(parts, part)


def _table(*rows: tuple[Callable[[Parts, Part], None], str]) -> dict[str, Callable[[Parts, Part], None]]:
    return {name: reader for reader, names in rows for name in names.split()}


_BY_TYPE = _table(
    (_text, "text input_text output_text TextContent"),
    (_reasoning, "reasoning thinking redacted_thinking reasoning_content text_reasoning"),
    (_refusal, "refusal"),
    (_call, "tool_call tool-call tool_use function function_call custom_tool_call ToolCall"),
    (_result, "tool_call_response tool_result tool-result function_result ToolCallResult"),
    (_result, "function_call_output custom_tool_call_output"),
    (_media, " ".join(MEDIA_TYPES)),
)
_BY_KEY = _table(
    (_text, "text"),
    (_json, "json"),
    (_reasoning, "reasoningContent"),
    (_call, "function_call functionCall toolUse"),
    (_result, "function_response functionResponse toolResult"),
    (_media, " ".join(MEDIA_KEYS)),
)
