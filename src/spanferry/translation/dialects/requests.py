"""What a call asked, from the first carrier that has it."""

from functools import lru_cache
from typing import Any

import msgspec

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Message
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.content import (
    LENGTH_LIMIT,
    as_written,
    document_at,
    fullest,
    is_hidden,
    lacks_ids,
)
from spanferry.translation.dialects.dialect import Flattened
from spanferry.translation.dialects.embedded_json import DECODE_ERRORS, load_or_salvage
from spanferry.translation.dialects.events import read_events
from spanferry.translation.dialects.flattened import gather
from spanferry.translation.dialects.plans import Plan
from spanferry.translation.dialects.shapes import bodies
from spanferry.translation.dialects.shapes.messages import (
    read_messages,
    read_system,
)
from spanferry.translation.dialects.shapes.parameters import read_parameters
from spanferry.translation.dialects.shapes.parts import is_blocks
from spanferry.translation.dialects.shapes.tool_definitions import read_tools
from spanferry.translation.dialects.values import as_dict, as_text, plain

_LONGEST_REMEMBERED = 32_768


def read_request(call: ModelCall, span: Span, plan: Plan) -> None:
    keys = plan.keys
    read_settings(call, span, plan)
    if call.operation == "embedding":  # what was embedded is no conversation, and is often a whole corpus
        if call.request_model is None and call.response_model is None:
            _read_request_bodies(call, span, plan, wants_messages=False)
        return
    call.messages = fullest(call, span, plan, keys.messages, _messages) or []
    if (span.events or keys.events) and not call.messages:
        read_events(call, span, plan)
    if keys.request:
        wants_messages = not call.messages or bool(call.cut_by) or _has_gaps(call.messages, plan)
        if wants_messages or not (keys.parameters or call.parameters):
            _read_request_bodies(call, span, plan, wants_messages)
    for key in keys.system:
        if system := _system(call, span, plan, key):
            _put_first(call.messages, system)
            break
    if call.messages and is_hidden(call.messages[-1]) and all(map(is_hidden, call.messages)):
        call.messages = []


def _messages(call: ModelCall, document: Any) -> list[Message]:
    if isinstance(document, list):
        return read_messages(document)
    if isinstance(document, str):
        return read_messages([document]) if as_text(document) and document[0] not in "[{" else []
    return bodies.request_messages(bodies.open_request(document) or {})


def _system(call: ModelCall, span: Span, plan: Plan, key: str) -> Message | None:
    value = span.attributes[key]
    document, cut = load_or_salvage(value)
    head = document[0] if isinstance(document, list) and document else None
    if isinstance(head, dict) and "role" in head:
        document = [message.text for message in read_messages(document)]
    elif isinstance(value, str) and not (is_blocks(document[:1]) if head else document == []):
        return Message("system", text) if (text := as_text(value)) else None  # text, whatever it looks like
    if cut:
        call.cut_by = LENGTH_LIMIT
    return read_system(document)


def _put_first(messages: list[Message], system: Message) -> None:
    """Several libraries record the system prompt both apart and among the messages."""
    said = [message.text for message in messages if message.role == "system"]
    if not said or "".join(system.text.split()) not in "".join("".join(said).split()):
        messages.insert(0, system)


def _has_gaps(messages: list[Message], plan: Plan) -> bool:
    """Libraries that spell messages out leave out the content that they do not know, and often the ids."""
    layout = plan.layouts.get(plan.keys.messages[0]) if plan.keys.messages else None
    return len(messages) < len(layout or ()) or any(map(lacks_ids, messages))


def _worth(messages: list[Message]) -> tuple[int, int]:
    return len(messages), -sum(map(lacks_ids, messages))


def _read_request_bodies(call: ModelCall, span: Span, plan: Plan, wants_messages: bool) -> None:
    for key in plan.keys.request:
        cut_by = call.cut_by
        document = document_at(call, span, plan, key)
        body = bodies.open_request(document)
        if body is None:
            call.cut_by = cut_by
            if wants_messages and not call.messages and (prompt := as_written(span, key, document)):
                call.messages = [Message("user", prompt)]
            continue
        call.parameters = read_parameters(body) | call.parameters
        call.tools = call.tools or offered_tools(bodies.request_tools(body))
        call.request_model = call.request_model or bodies.request_model(body)
        if not wants_messages:
            call.cut_by = cut_by
            continue
        messages = bodies.request_messages(body)
        if system := bodies.request_system(body):
            _put_first(messages, system)
        # After a cut, the body may still hold the rest of a message.
        if _worth(messages) > _worth(call.messages) or (cut_by and len(messages) == len(call.messages)):
            call.messages = messages
            wants_messages = call.cut_by is not None
        else:
            call.cut_by = cut_by


def read_settings(call: ModelCall, span: Span, plan: Plan) -> None:
    """The parameters and the tools."""
    attributes, parameters = span.attributes, call.parameters
    for key, (name, read) in plan.parameters:
        if name not in parameters and (value := read(attributes[key])) is not None:
            parameters[name] = value
    for key in plan.keys.tools:
        value = gather(plan.layouts[key], attributes) if type(key) is Flattened else attributes[key]
        if tools := offered_tools(value):
            call.tools = tools
            break
    for key in plan.keys.parameters:
        value = attributes[key]
        is_small = isinstance(value, str) and len(value) < _LONGEST_REMEMBERED
        more, tools, model = _remembered_settings(value) if is_small else _settings(value)
        call.parameters = more | call.parameters
        call.tools = tools if len(tools) > len(call.tools) else call.tools
        call.request_model = call.request_model or model


def _settings(value: object) -> tuple[dict[str, Any], list[dict[str, Any]], str | None]:
    body = as_dict(load_or_salvage(value)[0])
    return read_parameters(body), offered_tools(bodies.request_tools(body)), bodies.request_model(body)


_remembered_settings = lru_cache(64)(_settings)


def offered_tools(value: object) -> list[dict[str, Any]]:
    """An application offers the same tools again and again, so their text is read once."""
    if not value:
        return []
    try:
        text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
    except (*DECODE_ERRORS, TypeError):
        return read_tools(plain(value))
    return _remembered_tools(text) if len(text) < _LONGEST_REMEMBERED else _remembered_tools.__wrapped__(text)


@lru_cache(64)
def _remembered_tools(text: str) -> list[dict[str, Any]]:
    tools, cut = load_or_salvage(text)
    return read_tools(tools[:-1] if cut and isinstance(tools, list) else tools)
