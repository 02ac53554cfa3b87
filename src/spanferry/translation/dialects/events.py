"""Reads the conventions' per-message events, which come as span events, log records or list items."""

from typing import Any

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Choice, Message
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.content import document_at
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.shapes.messages import add_message, finish_reason_of, read_choice
from spanferry.translation.dialects.shapes.serialised_parts import decode_parts_in_place
from spanferry.translation.dialects.values import as_dict, as_list, as_name, as_text, json_safe

CHOICE_EVENT = "gen_ai.choice"
MESSAGE_EVENT_ROLES = {
    "gen_ai.system.message": "system",
    "gen_ai.developer.message": "system",
    "gen_ai.user.message": "user",
    "gen_ai.assistant.message": "assistant",
    "gen_ai.tool.message": "tool",
}
# These events have the same attributes as a span does.
DETAILS_EVENTS = frozenset(
    {"gen_ai.client.inference.operation.details", "gen_ai.content.prompt", "gen_ai.content.completion"}
)
_WHOLE_BODY = ("gen_ai.event.content", "event.body", "body")


def is_exception(name: str) -> bool:
    """Return whether this names an event such as `gen_ai.client.operation.exception`."""
    return name.startswith("gen_ai.") and name.endswith(".exception")


def read_events(call: ModelCall, span: Span, plan: ParsePlan, only_choices: bool = False) -> None:
    for event in span.events:
        if event.name == CHOICE_EVENT or (event.name in MESSAGE_EVENT_ROLES and not only_choices):
            add_event(call, event.name, json_safe(event.attributes), plan.serialises_parts)
    for key in plan.keys.events:
        for body in map(as_dict, as_list(document_at(call, span, plan, key))):
            name = as_name(body.pop("event.name", None)) or "gen_ai.user.message"
            if name == CHOICE_EVENT or (name in MESSAGE_EVENT_ROLES and not only_choices):
                add_event(call, name, body)


def add_event(call: ModelCall, name: str, body: dict[str, Any], serialises_parts: bool = False) -> None:
    """Add the event's message or choice to the call. `body` must be JSON-safe, and may be changed."""
    for key in _WHOLE_BODY:
        if key in body and isinstance(whole := load(body[key]), dict):
            body = whole
    if serialises_parts:
        decode_parts_in_place(body)
        decode_parts_in_place(body, "message")
    content = body.get("content")
    if isinstance(content, str) and as_text(content) is None:
        del body["content"]
    if name == CHOICE_EVENT:
        call.finish_reason = call.finish_reason or finish_reason_of(body)
        if choice := _read_choice(body):
            call.choices.append(choice)
    elif isinstance(content, dict) and ("parts" in content or "role" in content):  # a whole message
        add_message(call.messages, content, MESSAGE_EVENT_ROLES[name])
    elif len(body) == 1 and isinstance(body.get("content"), str):
        call.messages.append(Message(MESSAGE_EVENT_ROLES[name], body["content"]))
    else:
        add_message(call.messages, body, MESSAGE_EVENT_ROLES[name])


def _read_choice(body: dict[str, Any]) -> Choice | None:
    message = body.get("message")
    if isinstance(message, str) and message.startswith("{"):
        whole = load(message)
        message = whole if isinstance(whole, dict) and ("role" in whole or "tool_calls" in whole) else message
    if message is None:
        return read_choice(body)
    if not isinstance(message, dict):
        message = {"content": message}
    if "tool_calls" in body:
        message = {"tool_calls": body["tool_calls"]} | message
    return read_choice(body | {"message": message})
