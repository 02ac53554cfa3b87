"""Reads the tool results that a request carries."""

from contextlib import suppress
from typing import Any

import msgspec

from spanferry.model.messages import Message, ToolCall


class CarriedResult(msgspec.Struct, gc=False):
    """A tool's result in the messages of a later request."""

    message: Message
    asked: ToolCall | None  # its request, if the history has that
    latest: bool  # no turn of the assistant follows it


def carried_results(messages: list[Message]) -> list[CarriedResult]:
    results: list[CarriedResult] = []
    unanswered: list[ToolCall] = []
    answered_before = 0
    for message in messages:
        if message.role == "assistant":
            if answered_before < len(results):
                unanswered = []
            unanswered += message.tool_calls or ()
            answered_before = len(results)
        elif message.role == "tool":
            results.append(CarriedResult(message, _take_request(unanswered, message), False))
    for result in results[answered_before:]:
        result.latest = True
    return results


def _take_request(unanswered: list[ToolCall], result: Message) -> ToolCall | None:
    for index, asked in enumerate(unanswered):
        if result.tool_call_id and asked.id:
            if result.tool_call_id == asked.id:
                return unanswered.pop(index)
        elif result.name in (None, asked.function.name):
            return unanswered.pop(index)
    return None


def with_call_ids(messages: list[Message], results: list[CarriedResult]) -> list[Message]:
    """Return the messages, with each result naming its request where the library left that out."""
    fixed = {
        id(result.message): msgspec.structs.replace(result.message, tool_call_id=result.asked.id)
        for result in results
        if not result.message.tool_call_id and result.asked and result.asked.id
    }
    return [fixed.get(id(message), message) for message in messages] if fixed else messages


def returned_value(result: Message) -> Any:
    """Return the tool's own value. Gemini takes only objects, so its clients put all else under `result`."""
    content = result.content
    if isinstance(content, str) and content.startswith('{"result":'):
        with suppress(msgspec.DecodeError, RecursionError):
            if len(envelope := msgspec.json.decode(content)) == 1:
                return envelope["result"]
    return content


def decoded_arguments(asked: ToolCall) -> Any:
    try:
        return msgspec.json.decode(asked.function.arguments)
    except (msgspec.DecodeError, RecursionError):
        return asked.function.arguments or None
