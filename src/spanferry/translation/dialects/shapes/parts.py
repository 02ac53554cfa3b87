"""Reads the content parts of one message, which some providers call content blocks.

The conventions, OpenAI, Anthropic, LangChain and Vercel give a part a `type`. Gemini and Bedrock name it by
its one key.
"""

from collections.abc import Callable
from typing import Any

from spanferry.model.messages import Function, Message, ToolCall
from spanferry.model.outcomes import Outcome
from spanferry.translation.dialects.embedded_json import dump
from spanferry.translation.dialects.shapes.media import (
    MEDIA_KEYS,
    MEDIA_TYPES,
    describe_inline_data,
    is_data_url,
    read_media,
)
from spanferry.translation.dialects.shapes.provider_tools import has_provider_flag, is_provider_tool
from spanferry.translation.dialects.values import as_dict, as_list, as_name, first_present

ContentPart = dict[str, Any]
MessageContent = str | list[ContentPart] | None

_MAX_NESTED_RESULTS = 3
_ID_KEYS = ("call_id", "tool_call_id", "toolCallId", "tool_use_id", "toolUseId", "tool_id", "ref", "id")
_ARGUMENT_KEYS = ("arguments", "args", "tool_arguments", "input", "tool_kwargs", "parameters")
_RESULT_KEYS = ("response", "result", "output", "content")
_MARK_KEYS = frozenset({"is_error", "isError", "status", "error", "additional_kwargs"})
_VERCEL_OUTPUTS = ("text", "json", "error-text", "error-json", "content")


class PartCollector:
    """A part collector sorts a message's parts into content, reasoning, tool calls and tool results."""

    __slots__ = ("calls", "depth", "has_media", "pieces", "reasoning", "refusal", "results")

    def __init__(self, depth: int = 0) -> None:
        self.pieces: list[str | ContentPart] = []
        self.has_media = False
        self.calls: list[ToolCall] = []
        self.results: list[Message] = []
        self.reasoning = ""
        self.refusal: str | None = None
        self.depth = depth

    def add(self, content: object) -> None:
        for part in content if isinstance(content, list) else (content,):
            if isinstance(part, dict):
                part_type = part.get("type") or part.get("block_type") or part.get("part_kind")
                reader = _BY_TYPE.get(part_type, _add_unknown) if isinstance(part_type, str) else _add_by_key
                reader(self, part)
            elif isinstance(part, str) and part:
                self.pieces.append(part)

    def content(self, role: str) -> MessageContent:
        pieces = self.pieces
        if len(pieces) == 1 and isinstance(pieces[0], str):
            return pieces[0]
        texts = [piece for piece in pieces if isinstance(piece, str)]
        if len(texts) < len(pieces):
            return [{"type": "text", "text": p} if isinstance(p, str) else p for p in pieces]
        # A model's text is split in the middle of sentences, at citations and chunks.
        return ("" if role == "assistant" and not self.has_media else "\n").join(texts) or None


def is_content_parts(value: object) -> bool:
    """Return whether this is a list of content parts, and not an application's own data."""
    return isinstance(value, list) and bool(value) and all(map(_is_content_part, value))


def _is_content_part(part: object) -> bool:
    if not isinstance(part, dict):
        return False
    part_type = part.get("type")
    if part_type == "text":
        return isinstance(part.get("text", part.get("content")), str)
    if isinstance(part_type, str):
        return part_type in _BY_TYPE or is_provider_tool(part)
    keys = [key for key, value in part.items() if value is not None and not key.startswith("thought")]
    return len(keys) == 1 and keys[0] in _BY_KEY


def read_tool_call(part: ContentPart) -> ToolCall | None:
    inner = part.get("function") or part.get("custom")
    function = inner if isinstance(inner, dict) else part
    name = as_name(function.get("name") or function.get("toolName") or function.get("tool_name"))
    if name is None:
        return None
    arguments = first_present(function, _ARGUMENT_KEYS)
    if not isinstance(arguments, str):
        arguments = "" if arguments is None else dump(arguments)
    return ToolCall(Function(name, arguments or "{}"), as_name(first_present(part, _ID_KEYS)))


def result_content(value: object, depth: int = 0) -> MessageContent:
    """Return a tool's result as the content of a message."""
    if isinstance(value, dict) and "value" in value and value.get("type") in _VERCEL_OUTPUTS:
        value = value["value"]
    if isinstance(value, str):
        return describe_inline_data(value) if is_data_url(value) else value
    if depth < _MAX_NESTED_RESULTS and is_content_parts(value):
        parts = PartCollector(depth + 1)
        parts.add(value)
        if parts.pieces:
            return parts.content("tool")
    return None if value is None else dump(value)


def marked_outcome(holder: dict[str, Any], result: object) -> Outcome | None:
    """Return the outcome that the part or message around a tool's result marks, if it is no success."""
    if not isinstance(result, dict) and _MARK_KEYS.isdisjoint(holder):
        return None
    kind = result.get("type") if isinstance(result, dict) else None  # Vercel's AI SDK, as is `denied`
    decision = as_dict(as_dict(holder.get("additional_kwargs")).get("lc_data")).get("decision")  # LangChain
    is_denied = (
        isinstance(result, dict) and result.get("denied") is True and result.keys() <= {"denied", "reason"}
    )
    if is_denied or kind == "execution-denied" or decision == "reject":
        return Outcome.REFUSED
    is_error = (
        holder.get("is_error") is True or holder.get("isError") is True or holder.get("status") == "error"
    )
    is_error |= holder.get("error") is True  # Haystack
    is_error |= isinstance(result, dict) and result.keys() == {"error"} and "response" in holder  # Gemini
    return Outcome.FAILED if is_error or kind in ("error-text", "error-json") else None


def _add_text(parts: PartCollector, part: ContentPart) -> None:
    text = part.get("content") or part.get("text")
    if isinstance(text, str):
        if part.get("thought"):
            parts.reasoning += text
        elif text:
            parts.pieces.append(text)
    elif is_content_parts(text) and parts.depth < _MAX_NESTED_RESULTS:  # a list that was passed on as text
        parts.depth += 1
        parts.add(text)
        parts.depth -= 1
    elif text:
        parts.pieces.append(dump(text))


def _add_unknown(parts: PartCollector, part: ContentPart) -> None:
    """Keep only the text of a part that has no place in a chat message, unless a provider's tool wrote it."""
    if isinstance(text := part.get("text"), str) and text and not is_provider_tool(part):
        parts.pieces.append(text)


def _add_reasoning(parts: PartCollector, part: ContentPart) -> None:
    for key in ("content", "text", "thinking", "reasoning", "summary", "reasoningText", "reasoning_content"):
        value = part.get(key)
        texts = [item.get("text") if isinstance(item, dict) else item for item in as_list(value) or [value]]
        if text := "\n".join(text for text in texts if isinstance(text, str)):
            parts.reasoning += text
            return


def _add_refusal(parts: PartCollector, part: ContentPart) -> None:
    if isinstance(text := first_present(part, ("refusal", "content", "text")), str):
        parts.refusal = text


def _add_tool_call(parts: PartCollector, part: ContentPart) -> None:
    if not has_provider_flag(part) and (call := read_tool_call(part)):
        parts.calls.append(call)


def _add_tool_result(parts: PartCollector, part: ContentPart) -> None:
    if has_provider_flag(part):
        return
    result = first_present(part, _RESULT_KEYS)
    content = result_content(result, parts.depth)
    request = as_dict(part.get("origin")) or part  # Haystack keeps the whole request
    name = as_name(request.get("name") or request.get("toolName") or request.get("tool_name"))
    call_id = as_name(first_present(request, _ID_KEYS))
    parts.results.append(Message("tool", content, None, call_id, name, outcome=marked_outcome(part, result)))


def _add_media(parts: PartCollector, part: ContentPart) -> None:
    source = as_dict(part.get("source"))
    if source.get("type") == "text" and isinstance(source.get("data"), str):  # Anthropic's plain document
        parts.pieces.append(source["data"])
        return
    part_type = as_name(part.get("type") or part.get("block_type"))
    part_type = part_type or next(
        (key for key in ("image", "audio", "video", "document") if key in part), "file"
    )
    parts.pieces.append(read_media(part, part_type))
    parts.has_media = True


def _add_json(parts: PartCollector, part: ContentPart) -> None:
    parts.pieces.append(dump(part.get("json")))


def _add_by_key(parts: PartCollector, part: ContentPart) -> None:
    for key, value in part.items():
        if value is not None and (reader := _BY_KEY.get(key)):
            reader(
                parts,
                as_dict(value) if reader in (_add_tool_call, _add_tool_result, _add_reasoning) else part,
            )
            return
    if isinstance(part.get("content"), str):
        _add_text(parts, part)
    elif "reasoning" in part:  # Genkit
        _add_reasoning(parts, part)


def _table(
    *rows: tuple[Callable[[PartCollector, ContentPart], None], str],
) -> dict[str, Callable[[PartCollector, ContentPart], None]]:
    return {name: reader for reader, names in rows for name in names.split()}


_BY_TYPE = _table(
    (_add_text, "text input_text output_text TextContent compaction"),
    (_add_reasoning, "reasoning thinking redacted_thinking reasoning_content text_reasoning"),
    (_add_refusal, "refusal"),
    (_add_tool_call, "tool_call tool-call tool_use function function_call custom_tool_call ToolCall"),
    (_add_tool_result, "tool_call_response tool_result tool-result function_result ToolCallResult"),
    (_add_tool_result, "function_call_output custom_tool_call_output"),
    (_add_media, " ".join(MEDIA_TYPES)),
)
_BY_KEY = _table(
    (_add_text, "text"),
    (_add_json, "json"),
    (_add_reasoning, "reasoningContent"),
    (_add_tool_call, "function_call functionCall toolUse toolRequest tool_call"),
    (_add_tool_result, "function_response functionResponse toolResult toolResponse tool_call_result"),
    (_add_media, " ".join(MEDIA_KEYS)),
)
