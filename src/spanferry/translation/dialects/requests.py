"""Reads a call's request: its messages, its parameters and the tools that it offers."""

from functools import lru_cache
from typing import Any

import msgspec

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Message, mark_results
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.content import (
    LENGTH_LIMIT,
    document_at,
    is_redacted,
    lacks_ids,
    raw_text,
    read_best,
)
from spanferry.translation.dialects.dialect import FlattenedKey, JsonKey
from spanferry.translation.dialects.embedded_json import DECODE_ERRORS, load_any, load_partial
from spanferry.translation.dialects.events import read_events
from spanferry.translation.dialects.flattened import unflatten
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.shapes import bodies
from spanferry.translation.dialects.shapes.failed_results import find_failed_results
from spanferry.translation.dialects.shapes.messages import read_messages, read_system
from spanferry.translation.dialects.shapes.parameters import read_parameters
from spanferry.translation.dialects.shapes.parts import is_content_parts
from spanferry.translation.dialects.shapes.tool_definitions import read_tools
from spanferry.translation.dialects.values import as_dict, as_text, first_name, json_safe

_MAX_CACHED_LENGTH = 32_768
# The conventions' output types as OpenAI's parameters. Text is the default, and needs none.
_OUTPUT_TYPES: dict[str | None, dict[str, Any]] = {
    "json": {"response_format": {"type": "json_object"}},
    "image": {"modalities": ["image"]},
    "speech": {"modalities": ["audio"]},
}


def read_request(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    """Read each from the first attribute or event that has it. A whole request body fills the gaps."""
    keys = plan.keys
    _read_parameters_and_tools(call, span, plan)
    if call.operation == "embedding":  # its input is not a conversation, and is often a whole corpus
        if call.request_model is None and call.response_model is None:
            _read_request_bodies(call, span, plan, wants_messages=False)
        return
    call.messages = read_best(call, span, plan, keys.messages, _messages_in) or []
    if span.dropped_attributes and len(call.messages) > 1:
        _restore_first_role(call.messages, plan)
    if (span.events or keys.events) and not call.messages:
        read_events(call, span, plan)
    if keys.request:
        wants_messages = not call.messages or bool(call.cut_by) or _has_gaps(call.messages, plan)
        if wants_messages or not (keys.parameters or call.parameters):
            _read_request_bodies(call, span, plan, wants_messages)
        if call.messages and call.messages[-1].role == "tool":
            _read_failed_results(call, span, plan)
    if keys.output_type:
        call.parameters = (
            _OUTPUT_TYPES.get(first_name(span.attributes, keys.output_type), {}) | call.parameters
        )
    if keys.system and (system := read_system_prompt(call, span, plan)):
        _prepend_system(call.messages, system)
    if call.messages and is_redacted(call.messages[-1]) and all(map(is_redacted, call.messages)):
        call.messages = []


def read_system_prompt(call: ModelCall, span: Span, plan: ParsePlan) -> Message | None:
    """Return the system prompt that the span holds apart from its messages."""
    return next(filter(None, (_system_at(call, span, plan, key) for key in plan.keys.system)), None)


def _restore_first_role(messages: list[Message], plan: ParsePlan) -> None:
    """Correct the first of the flattened messages, if the SDK's limit kept its text and dropped its role."""
    layout = plan.layouts.get(plan.keys.messages[0])
    first = layout[0] if isinstance(layout, list) else None
    if not isinstance(first, dict) or "role" in first or messages[0].role != "user":
        return
    if messages[1].role == "assistant":
        return
    if ".0." in str(first.get("content")):
        messages[0].role = "system"
    else:
        del messages[0]  # it is from the middle of the conversation, and nothing shows who said it


def _read_failed_results(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    """Mark the tools' results that only the whole body marks, since single attributes leave that out."""
    for key in plan.keys.request:
        mark_results(call.messages, find_failed_results(span.attributes[key]))


def _messages_in(call: ModelCall, document: Any) -> list[Message]:
    if isinstance(document, list):
        return read_messages(document)
    if isinstance(document, str):
        return read_messages([document]) if as_text(document) and document[0] not in "[{" else []
    return bodies.request_messages(bodies.unwrap_request(document) or {})


def _system_at(call: ModelCall, span: Span, plan: ParsePlan, key: str) -> Message | None:
    value = span.attributes[key]
    document, truncated = load_partial(value)
    head = document[0] if isinstance(document, list) and document else None
    if isinstance(head, dict) and "role" in head:
        document = [message.text for message in read_messages(document)]
    elif isinstance(value, str) and value.startswith('"') and type(key) is JsonKey:
        return Message("system", text) if (text := as_text(load_any(value))) else None
    elif isinstance(value, str) and not (is_content_parts(document[:1]) if head else document == []):
        return Message("system", text) if (text := as_text(value)) else None  # even if it looks like JSON
    if truncated:
        call.cut_by = LENGTH_LIMIT
    return read_system(document)


def _prepend_system(messages: list[Message], system: Message) -> None:
    """Put the system prompt first, unless the library has recorded it among the messages too."""
    prompts = [message.text for message in messages if message.role == "system"]
    if not prompts or "".join(system.text.split()) not in "".join("".join(prompts).split()):
        messages.insert(0, system)


def _first_if_system(messages: list[Message]) -> Message | None:
    return messages[0] if messages and messages[0].role == "system" else None


def _has_gaps(messages: list[Message], plan: ParsePlan) -> bool:
    """Return whether a message or a tool call's id is missing.

    Libraries that flatten messages leave out the content that they do not know, and often the ids.
    """
    layout = plan.layouts.get(plan.keys.messages[0]) if plan.keys.messages else None
    return len(messages) < len(layout or ()) or any(map(lacks_ids, messages))


def _completeness(messages: list[Message]) -> tuple[int, int]:
    return len(messages), -sum(map(lacks_ids, messages))


def _read_request_bodies(call: ModelCall, span: Span, plan: ParsePlan, wants_messages: bool) -> None:
    for key in plan.keys.request:
        cut_by = call.cut_by
        document = document_at(call, span, plan, key)
        body = bodies.unwrap_request(document)
        if body is None:
            call.cut_by = cut_by
            if wants_messages and not call.messages and (prompt := raw_text(span, key, document)):
                call.messages = [Message("user", prompt)]
            continue
        call.parameters = read_parameters(body) | call.parameters
        call.tools = call.tools or _offered_tools(bodies.request_tools(body))
        call.request_model = call.request_model or bodies.request_model(body)
        if not wants_messages:
            call.cut_by = cut_by
            continue
        messages = bodies.request_messages(body)
        if system := bodies.request_system(body) or _first_if_system(call.messages):
            _prepend_system(messages, system)
        # After truncation, the body may still hold the rest of a message.
        if _completeness(messages) > _completeness(call.messages) or (
            cut_by and len(messages) == len(call.messages)
        ):
            call.messages = messages
            wants_messages = call.cut_by is not None
        else:
            call.cut_by = cut_by


def _read_parameters_and_tools(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    attributes, parameters = span.attributes, call.parameters
    for key, (name, read) in plan.parameters:
        if name not in parameters and (value := read(attributes[key])) is not None:
            parameters[name] = value
    for key in plan.keys.tools:
        value = unflatten(plan.layouts[key], attributes) if type(key) is FlattenedKey else attributes[key]
        if tools := _offered_tools(value):
            call.tools = tools
            break
    for key in plan.keys.parameters:
        value = attributes[key]
        is_small = isinstance(value, str) and len(value) < _MAX_CACHED_LENGTH
        more, tools, model = _cached_settings(value) if is_small else _settings_in(value)
        call.parameters = more | call.parameters
        call.tools = tools if len(tools) > len(call.tools) else call.tools
        call.request_model = call.request_model or model


def _settings_in(value: object) -> tuple[dict[str, Any], list[dict[str, Any]], str | None]:
    """Return the parameters, tools and model in an object of parameters."""
    body = as_dict(load_partial(value)[0])
    return read_parameters(body), _offered_tools(bodies.request_tools(body)), bodies.request_model(body)


_cached_settings = lru_cache(64)(_settings_in)


def _offered_tools(value: object) -> list[dict[str, Any]]:
    """Return the tool definitions. They are cached, since an application offers the same ones each time."""
    if not value:
        return []
    try:
        text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
    except (*DECODE_ERRORS, TypeError):
        return read_tools(json_safe(value))
    return _cached_tools(text) if len(text) < _MAX_CACHED_LENGTH else _cached_tools.__wrapped__(text)


@lru_cache(64)
def _cached_tools(text: str) -> list[dict[str, Any]]:
    tools, truncated = load_partial(text)
    return read_tools(tools[:-1] if truncated and isinstance(tools, list) else tools)
