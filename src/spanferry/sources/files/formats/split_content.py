"""Puts back the messages that AWS's distribution of OpenTelemetry moves from a span to a log record.

It does so for Bedrock AgentCore. The record lists each moved value with a role, under `input` or `output`,
and does not say which attribute or event it was. That follows from its shape and from what the span kept.
"""

import re
from typing import Any, NamedTuple

from spanferry.model.telemetry import Span, SpanEvent
from spanferry.sources.files.fields.values import attributes_of, object_of, objects_of, text_of
from spanferry.sources.files.records import RawRecord

_ROLE_KEYS = {
    "input": re.compile(r"(gen_ai\.prompt|llm\.input_messages)\.(\d{1,9})\.(?:message\.)?role"),
    "output": re.compile(r"(gen_ai\.completion|llm\.output_messages)\.(\d{1,9})\.(?:message\.)?role"),
}
_SIDES = tuple(_ROLE_KEYS)


class _Message(NamedTuple):
    role: str
    content: Any


class _Slot(NamedTuple):
    """A numbered message whose role is still on the span."""

    prefix: str  # of its keys
    may_be_empty: bool


def holds_content(body: Any) -> bool:
    sides = body.items() if isinstance(body, dict) else ()
    return bool(sides) and all(side in _SIDES and "messages" in object_of(value) for side, value in sides)


def restore_content(span: Span, body: RawRecord) -> str | None:
    """Add the record's messages to the span, and return a warning if some may be missing."""
    attributes, from_events, is_whole = dict(span.attributes), {}, True
    for side in _SIDES:
        texts = []
        for each in objects_of(object_of(body.get(side)).get("messages")):
            message = _Message(text_of(each.get("role")), each.get("content"))
            if isinstance(message.content, dict):
                from_events[_event_name(message)] = message.content
            elif key := _convention_key(message, side):
                attributes.setdefault(key, text_of(message.content))
            else:
                texts.append(message)
        is_whole &= _restore_texts(attributes, texts, side)
    span.attributes = attributes_of(attributes)
    span.events = [*span.events, *_events(from_events, span)]
    if not is_whole:
        return "Some messages are left out, as their log record does not show where they belong."
    if "gen_ai.assistant.message" in from_events:
        return "Some histories may be short, as AWS's log records keep only the last message of each role."
    return None


def _event_name(message: _Message) -> str:
    is_choice = message.role == "assistant" and not message.content.keys().isdisjoint(
        ("message", "finish_reason")
    )
    return "gen_ai.choice" if is_choice else f"gen_ai.{message.role}.message"


def _events(contents: dict[str, RawRecord], span: Span) -> list[SpanEvent]:
    """Put the events in order. Only the last of each role was kept, so a tool's may be of an earlier turn."""
    assistant = text_of(contents.get("gen_ai.assistant.message"))
    if not assistant or '\\"toolUse\\"' in assistant or '"tool_calls"' in assistant:
        roles = ["system", "user", "assistant", "tool"]
    else:
        roles = ["system", "assistant", "user"]
    names = [*(f"gen_ai.{role}.message" for role in roles), "gen_ai.choice"]
    return [SpanEvent(name, span.end_ns, attributes_of(contents[name])) for name in names if name in contents]


def _convention_key(message: _Message, side: str) -> str | None:
    items = objects_of(message.content)
    if items and all("parts" in each for each in items):
        return f"gen_ai.{side}.messages"
    is_instructions = (
        message.role == "system" and items and all({"type", "content"} <= each.keys() for each in items)
    )
    return "gen_ai.system_instructions" if is_instructions else None


def _restore_texts(attributes: RawRecord, texts: list[_Message], side: str) -> bool:
    """Give each text its key. The whole input or output comes first, and then the numbered messages."""
    slots, keys = _slots(attributes, side), []
    if not slots and [text.role for text in texts] == ["system", "user"]:
        keys.append("gen_ai.system_instructions")
    if "openinference.span.kind" in attributes:
        if side == "output" or "input.mime_type" in attributes or len(texts) > len(slots):
            keys.append(f"{side}.value")
    elif "traceloop.span.kind" in attributes and len(texts) > len(slots):
        keys.append(f"traceloop.entity.{side}")
    elif not slots:
        keys.append("gen_ai.prompt" if side == "input" else "gen_ai.completion")
    # The record does not name the messages that had no text, so only a count that leaves no choice will do.
    choices = [slots]
    if all(text.content for text in texts):
        choices.append([slot for slot in slots if not slot.may_be_empty])
    numbered = next((each for each in choices if len(keys) + len(each) == len(texts)), None)
    if numbered is None and texts:
        prefixes = tuple(slot.prefix for slot in slots)
        for key in [key for key in attributes if key.startswith(prefixes)]:
            del attributes[key]  # or they would pass for messages with no text
    keys += [f"{slot.prefix}content" for slot in numbered or ()]
    for key, text in zip(keys, texts, strict=False):
        attributes.setdefault(key, text.content)
    return len(keys) >= len(texts)


def _slots(attributes: RawRecord, side: str) -> list[_Slot]:
    slots = []
    matches = filter(None, map(_ROLE_KEYS[side].fullmatch, attributes))
    for match in sorted(matches, key=lambda match: (match[1], int(match[2]))):
        prefix = match[0].removesuffix("role")
        other_content = (f"{prefix}tool_calls", f"{prefix}contents", f"{prefix}function_call")
        slots.append(_Slot(prefix, any(key.startswith(other_content) for key in attributes)))
    return slots
