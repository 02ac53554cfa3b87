"""Reads a call's reply: its choices and its finish reason."""

from typing import Any

import msgspec

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Choice, Message
from spanferry.model.outcomes import Outcome
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.content import document_at, is_redacted, lacks_ids, raw_text, read_best
from spanferry.translation.dialects.embedded_json import DECODE_ERRORS, load
from spanferry.translation.dialects.events import read_events
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.shapes import bodies
from spanferry.translation.dialects.shapes.messages import finish_reason_of, read_choice, read_choices
from spanferry.translation.dialects.shapes.provider_tools import find_provider_tools, may_have_provider_tools
from spanferry.translation.dialects.shapes.usage import add_usage
from spanferry.translation.dialects.values import as_dict, as_name, as_text, first_value


def read_reply(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    """Read each from the first attribute or event that has it. A whole response body fills the gaps."""
    keys, attributes = plan.keys, span.attributes
    if call.operation != "embedding":
        if keys.choices:
            call.choices = read_best(call, span, plan, keys.choices, _choices_in) or call.choices
        if not call.choices and (keys.reply_text or keys.reply_tool_calls):
            call.choices = _reply_from_fields(call, span, plan)
        if not call.choices and call.messages and (span.events or keys.events):
            read_events(call, span, plan, only_choices=True)
    for key in keys.response:
        _read_response_body(call, span, plan, key)
    _set_finish_reasons(call, first_value(attributes, keys.finish_reason, _as_finish_reasons) or [])
    if call.choices and is_redacted(call.choices[0].message):
        call.choices = []


def _set_finish_reasons(call: ModelCall, reasons: list[str | None]) -> None:
    if len(reasons) > 1 and len(call.choices) == 1:  # one for each item of the reply, which ends as the last
        reasons = reasons[:1] if call.parameters.get("n", 1) > 1 else reasons[-1:]
    for choice, reason in zip(call.choices, reasons, strict=False):
        choice.finish_reason = reason or choice.finish_reason
    if call.choices:
        first = call.choices[0]
        call.finish_reason = first.finish_reason = first.finish_reason or call.finish_reason
    elif reasons:
        call.finish_reason = reasons[0] or call.finish_reason


def read_provider_tools(call: ModelCall, span: Span, plan: ParsePlan) -> None:
    """Read the tools that the provider ran, and take them out of those that the application is to run."""
    for key in plan.reply_keys if call.operation != "embedding" else ():
        if not call.provider_tools and may_have_provider_tools(value := span.attributes[key]):
            call.provider_tools = find_provider_tools(load(value))
    if not call.provider_tools:
        return
    call_ids = {use.call_id for use in call.provider_tools} - {None}
    for message in (choice.message for choice in call.choices):
        message.tool_calls = [each for each in message.tool_calls or () if each.id not in call_ids] or None


def _choices_in(call: ModelCall, document: Any) -> list[Choice]:
    if isinstance(document, str) and (as_text(document) is None or document[0] in "[{"):
        return []
    items = document if isinstance(document, list) else [document]
    choices = read_choices(items, several=call.parameters.get("n", 1) > 1)
    if items and not choices:
        call.finish_reason = call.finish_reason or finish_reason_of(as_dict(items[0]))
    return choices


def _as_finish_reasons(value: object) -> list[str | None] | None:
    if isinstance(value, str) and value.startswith("["):
        value = load(value)
    reasons = list(map(as_name, value)) if isinstance(value, list | tuple) else [as_name(value)]
    return reasons if any(reasons) else None


def _reply_from_fields(call: ModelCall, span: Span, plan: ParsePlan) -> list[Choice]:
    """Return the reply of a library that has a key each for text, reasoning and tool calls."""
    keys = plan.keys
    message = {
        "content": first_value(span.attributes, keys.reply_text, as_text),
        "reasoning_content": first_value(span.attributes, keys.reply_reasoning, as_text),
        "tool_calls": document_at(call, span, plan, keys.reply_tool_calls[0])
        if keys.reply_tool_calls
        else None,
    }
    choice = read_choice(message)
    return [choice] if choice else []


class _ResponseSummary(msgspec.Struct):
    """These are the fields still needed once a response's content is known. Vectors are never decoded."""

    id: str | None = None
    object: str | None = None
    model: str | None = None
    usage: dict[str, Any] | None = None


_decode_summary = msgspec.json.Decoder(_ResponseSummary).decode


def _read_response_body(call: ModelCall, span: Span, plan: ParsePlan, key: str) -> None:
    wants_choices = lacks_ids(call.choices[0].message) if call.choices else call.operation != "embedding"
    if not wants_choices and call.response_id and call.input_tokens is not None:
        return
    response = None if wants_choices else _read_summary(span.attributes[key])
    if response is None:
        cut_by = call.cut_by
        document = document_at(call, span, plan, key)
        response = bodies.read_response(document, wants_choices)
        if response is None or call.choices or not wants_choices:
            call.cut_by = cut_by
        if response is None:
            if wants_choices and not call.choices and (text := raw_text(span, key, document)):
                call.choices = [Choice(Message("assistant", text))]
            return
    if not call.choices or _has_ids(response.choices, call.choices):
        call.choices = response.choices
    call.finish_reason = call.finish_reason or response.finish_reason
    call.response_id = call.response_id or response.id
    call.response_model = call.response_model or response.model
    if response.usage:
        add_usage(call, response.usage, is_providers=response.is_providers)
    if response.is_cached:
        call.outcome = Outcome.CACHED


def _has_ids(choices: list[Choice], known: list[Choice]) -> bool:
    """Return whether these are the known choices, with the ids of their tool calls."""
    tool_calls = choices[0].message.tool_calls if len(choices) == len(known) else None
    return bool(
        tool_calls and tool_calls[-1].id and len(tool_calls) == len(known[0].message.tool_calls or ())
    )


def _read_summary(value: object) -> bodies.ResponseBody | None:
    try:
        summary = _decode_summary(value) if isinstance(value, str) else None
    except DECODE_ERRORS:
        return None
    if summary is None or not summary.usage:
        return None
    return bodies.ResponseBody(
        id=as_name(summary.id),
        model=as_name(summary.model),
        usage=summary.usage,
        is_providers=summary.object in bodies.PROVIDERS_OBJECTS,
    )
