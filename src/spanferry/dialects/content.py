"""What a call asked and what the model answered, each from the first carrier that has it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import msgspec

from spanferry.dialects.dialect import Flattened, Json, Names
from spanferry.dialects.documents import DECODE_ERRORS, load, load_any, load_or_salvage
from spanferry.dialects.events import CHOICE, ROLES, add_event
from spanferry.dialects.flattened import gather
from spanferry.dialects.plans import Plan
from spanferry.dialects.shapes import bodies
from spanferry.dialects.shapes.messages import (
    decode_blocks,
    finish_reason_of,
    read_choice,
    read_choices,
    read_messages,
    read_system,
)
from spanferry.dialects.shapes.parameters import read_parameters
from spanferry.dialects.shapes.parts import is_blocks
from spanferry.dialects.shapes.tools import read_tools
from spanferry.dialects.shapes.usage import add_usage
from spanferry.dialects.values import PLACEHOLDERS, as_dict, as_list, as_name, as_text, first, plain
from spanferry.model.calls import ModelCall
from spanferry.model.messages import Choice, Message
from spanferry.model.telemetry import Span

T = TypeVar("T")

LENGTH_LIMIT = "OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT"
COUNT_LIMIT = "OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT"
_LONGEST_REMEMBERED = 32_768


def read_request(call: ModelCall, span: Span, plan: Plan) -> None:
    keys = plan.keys
    _read_settings(call, span, plan)
    if call.operation == "embedding":  # what was embedded is no conversation, and is often a whole corpus
        if call.request_model is None and call.response_model is None:
            _read_request_bodies(call, span, plan, wants_messages=False)
        return
    call.messages = _fullest(call, span, plan, keys.messages, _messages) or []
    if (span.events or keys.events) and not call.messages:
        _read_events(call, span, plan)
    if keys.request:
        wants_messages = not call.messages or bool(call.cut_by) or _has_gaps(call.messages, plan)
        if wants_messages or not (keys.parameters or call.parameters):
            _read_request_bodies(call, span, plan, wants_messages)
    for key in keys.system:
        if system := _system(call, span, plan, key):
            _put_first(call.messages, system)
            break
    if call.messages and _is_hidden(call.messages[-1]) and all(map(_is_hidden, call.messages)):
        call.messages = []


def read_reply(call: ModelCall, span: Span, plan: Plan) -> None:
    keys, attributes = plan.keys, span.attributes
    if call.operation != "embedding":
        if keys.choices:
            call.choices = _fullest(call, span, plan, keys.choices, _choices) or call.choices
        if not call.choices and (keys.reply_text or keys.reply_tool_calls):
            call.choices = _assembled_reply(call, span, plan)
        if not call.choices and call.messages and (span.events or keys.events):
            _read_events(call, span, plan, only_choices=True)
    for key in keys.response:
        _read_response_body(call, span, plan, key)
    reason = first(attributes, keys.finish_reason, _as_finish_reason)
    if call.choices:
        choice = call.choices[0]
        call.finish_reason = choice.finish_reason = reason or choice.finish_reason or call.finish_reason
        if _is_hidden(choice.message):
            call.choices = []
    else:
        call.finish_reason = reason or call.finish_reason


def _document(call: ModelCall, span: Span, plan: Plan, key: str) -> Any:
    if type(key) is Flattened:
        items = gather(plan.layouts[key], span.attributes)
        if plan.serialises_blocks:
            for item in items:
                decode_blocks(item)
        return items
    value = span.attributes[key]
    if type(key) is Json and isinstance(value, str) and not value.startswith(("[", "{")):
        return load_any(value)
    document, cut = load_or_salvage(value)
    if cut and document:
        call.cut_by = LENGTH_LIMIT
    return document


def _fullest(
    call: ModelCall, span: Span, plan: Plan, keys: Names, read: Callable[[ModelCall, Any], list[T]]
) -> list[T] | None:
    """From the first key that has any or, once a limit has cut the span, from the one that has most."""
    best = None
    for key in keys:
        found = read(call, _document(call, span, plan, key))
        if len(found) > len(best or ()):
            best = found
            if call.cut_by is None:
                break
    return best


def _messages(call: ModelCall, document: Any) -> list[Message]:
    if isinstance(document, list):
        return read_messages(document)
    if isinstance(document, str):
        return read_messages([document]) if as_text(document) and document[0] not in "[{" else []
    return bodies.request_messages(bodies.open_request(document) or {})


def _choices(call: ModelCall, document: Any) -> list[Choice]:
    if isinstance(document, str) and (as_text(document) is None or document[0] in "[{"):
        return []
    items = document if isinstance(document, list) else [document]
    choices = read_choices(items, several=call.parameters.get("n", 1) > 1)
    if items and not choices:
        call.finish_reason = call.finish_reason or finish_reason_of(as_dict(items[0]))
    return choices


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


def _is_hidden(message: Message) -> bool:
    return isinstance(message.content, str) and message.content in PLACEHOLDERS and not message.tool_calls


def _as_finish_reason(value: object) -> str | None:
    if isinstance(value, str) and value.startswith("["):
        value = load(value)
    return as_name(value[0] if isinstance(value, list | tuple) and value else value)


def _read_settings(call: ModelCall, span: Span, plan: Plan) -> None:
    """The parameters and the tools."""
    attributes, parameters = span.attributes, call.parameters
    for key, (name, read) in plan.parameters:
        if name not in parameters and (value := read(attributes[key])) is not None:
            parameters[name] = value
    for key in plan.keys.tools:
        value = gather(plan.layouts[key], attributes) if type(key) is Flattened else attributes[key]
        if tools := _tools(value):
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
    return read_parameters(body), _tools(bodies.request_tools(body)), bodies.request_model(body)


_remembered_settings = lru_cache(64)(_settings)


def _tools(value: object) -> list[dict[str, Any]]:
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


def _read_events(call: ModelCall, span: Span, plan: Plan, only_choices: bool = False) -> None:
    for event in span.events:
        if event.name == CHOICE or (event.name in ROLES and not only_choices):
            add_event(call, event.name, plain(event.attributes), plan.serialises_blocks)
    for key in plan.keys.events:
        for body in map(as_dict, as_list(_document(call, span, plan, key))):
            name = as_name(body.pop("event.name", None)) or "gen_ai.user.message"
            if name == CHOICE or (name in ROLES and not only_choices):
                add_event(call, name, body)


def _has_gaps(messages: list[Message], plan: Plan) -> bool:
    """Libraries that spell messages out leave out the content that they do not know, and often the ids."""
    layout = plan.layouts.get(plan.keys.messages[0]) if plan.keys.messages else None
    return len(messages) < len(layout or ()) or any(map(_lacks_ids, messages))


def _lacks_ids(message: Message) -> bool:
    if message.tool_calls:
        return message.tool_calls[0].id is None
    return message.role == "tool" and message.tool_call_id is None


def _worth(messages: list[Message]) -> tuple[int, int]:
    return len(messages), -sum(map(_lacks_ids, messages))


def _read_request_bodies(call: ModelCall, span: Span, plan: Plan, wants_messages: bool) -> None:
    for key in plan.keys.request:
        cut_by = call.cut_by
        document = _document(call, span, plan, key)
        body = bodies.open_request(document)
        if body is None:
            call.cut_by = cut_by
            if wants_messages and not call.messages and (prompt := _as_written(span, key, document)):
                call.messages = [Message("user", prompt)]
            continue
        call.parameters = read_parameters(body) | call.parameters
        call.tools = call.tools or _tools(bodies.request_tools(body))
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


def _as_written(span: Span, key: str, document: object) -> str | None:
    """The attribute as text, where it holds no shape that we know."""
    if isinstance(document, str):
        return as_text(document)
    if isinstance(document, list) and len(document) == 1 and isinstance(document[0], str):
        return as_text(document[0]) if type(key) is Json else as_text(span.attributes[key])
    return as_text(span.attributes[key]) if document else None


def _assembled_reply(call: ModelCall, span: Span, plan: Plan) -> list[Choice]:
    keys = plan.keys
    message = {
        "content": first(span.attributes, keys.reply_text, as_text),
        "reasoning_content": first(span.attributes, keys.reply_reasoning, as_text),
        "tool_calls": _document(call, span, plan, keys.reply_tool_calls[0])
        if keys.reply_tool_calls
        else None,
    }
    choice = read_choice(message)
    return [choice] if choice else []


class _Summary(msgspec.Struct):
    """The little of a response that is wanted once its content is known. Vectors are never decoded."""

    id: str | None = None
    model: str | None = None
    usage: dict[str, Any] | None = None


_decode_summary = msgspec.json.Decoder(_Summary).decode


def _read_response_body(call: ModelCall, span: Span, plan: Plan, key: str) -> None:
    wants_choices = _lacks_ids(call.choices[0].message) if call.choices else call.operation != "embedding"
    if not wants_choices and call.response_id and call.input_tokens is not None:
        return
    response = None if wants_choices else _summary(span.attributes[key])
    if response is None:
        cut_by = call.cut_by
        document = _document(call, span, plan, key)
        response = bodies.read_response(document, wants_choices)
        if response is None or call.choices or not wants_choices:
            call.cut_by = cut_by
        if response is None:
            if wants_choices and not call.choices and (text := _as_written(span, key, document)):
                call.choices = [Choice(Message("assistant", text))]
            return
    if not call.choices or _has_ids(response.choices, call.choices):
        call.choices = response.choices
    call.finish_reason = call.finish_reason or response.finish_reason
    call.response_id = call.response_id or response.id
    call.response_model = call.response_model or response.model
    if response.usage:
        add_usage(call, response.usage)


def _has_ids(choices: list[Choice], known: list[Choice]) -> bool:
    """Whether these are the known choices, with the ids of their tool calls."""
    asked = choices[0].message.tool_calls if len(choices) == len(known) else None
    return bool(asked and asked[-1].id and len(asked) == len(known[0].message.tool_calls or ()))


def _summary(value: object) -> bodies.Response | None:
    try:
        summary = _decode_summary(value) if isinstance(value, str) else None
    except DECODE_ERRORS:
        return None
    if summary is None or not summary.usage:
        return None
    return bodies.Response(id=as_name(summary.id), model=as_name(summary.model), usage=summary.usage)
