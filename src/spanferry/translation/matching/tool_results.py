"""Reads the tool results that a request carries."""

import re
from contextlib import suppress
from typing import Any

import msgspec

from spanferry.model.messages import Message, ToolCall
from spanferry.model.outcomes import Outcome

# What frameworks tell the model in place of a result. Often the telemetry has no other mark.
_REFUSAL = re.compile(
    r"User rejected the tool call for `"  # LangChain
    r"|Tool execution was not approved\.\Z"  # OpenAI Agents SDK
    r"|The tool call was denied\.\Z"  # Pydantic AI
    r"|Tool call execution denied\.\Z"  # Vercel's AI SDK
)
_FAILURE = re.compile(
    r"Error: \S+ is not a valid tool, try one of \["  # LangGraph
    r"|An error occurred while running the tool\."  # OpenAI Agents SDK
    r"|Unknown tool name: '"  # Pydantic AI
    r"|Model tried to call unavailable tool '"  # Vercel's AI SDK
)
_FAILURE_ENDINGS = (
    "\n Please fix your mistakes.",  # LangGraph
    "\n Please fix the error and try again.",
    "\n\nFix the errors and try again.",  # Pydantic AI
)


class CarriedResult(msgspec.Struct, gc=False):
    """A tool's result in the messages of a later request."""

    message: Message
    asked: ToolCall | None  # its request, if the history has that
    turn: int  # the index of the assistant's message before it
    latest: bool = False  # no turn of the assistant follows it

    @property
    def call_id(self) -> str | None:
        return self.message.tool_call_id or (self.asked.id if self.asked else None)

    @property
    def name(self) -> str | None:
        return self.asked.function.name if self.asked else self.message.name

    @property
    def outcome(self) -> Outcome | None:
        """Whether the tool failed or was refused, if anything says so."""
        text = self.message.text
        if _REFUSAL.match(text):
            return Outcome.REFUSED
        is_failure = _FAILURE.match(text) or text.endswith(_FAILURE_ENDINGS)
        return self.message.outcome or (Outcome.FAILED if is_failure else None)

    @property
    def value(self) -> Any:
        """The tool's own value. Gemini takes only objects, so its clients put all else under `result`."""
        content = self.message.content
        if isinstance(content, str) and content.startswith('{"result":'):
            envelope = _decoded(content)
            if isinstance(envelope, dict) and len(envelope) == 1:
                return envelope["result"]
        elif (
            isinstance(content, str)
            and content.startswith('"')
            and isinstance(text := _decoded(content), str)
        ):
            return text  # some frameworks encode every result as JSON
        return content

    def is_value(self, value: Any) -> bool:
        text = self.message.text
        return value == self.value or value == _decoded(text) or str(value) == text


def carried_results(messages: list[Message]) -> list[CarriedResult]:
    results: list[CarriedResult] = []
    unanswered: list[ToolCall] = []
    answered_before = turn = 0
    for index, message in enumerate(messages):
        if message.role == "assistant":
            if answered_before < len(results):
                unanswered = []
            unanswered += message.tool_calls or ()
            answered_before, turn = len(results), index
        elif message.role == "tool":
            results.append(CarriedResult(message, _take_request(unanswered, message), turn))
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


def in_delivered_shape(messages: list[Message], results: list[CarriedResult]) -> list[Message]:
    """Return the messages, with each result naming its request, and without the marks of outcomes."""
    fixed = {
        id(result.message): msgspec.structs.replace(result.message, tool_call_id=result.call_id, outcome=None)
        for result in results
        if result.message.outcome or not result.message.tool_call_id
    }
    return [fixed.get(id(message), message) for message in messages] if fixed else messages


def decoded_arguments(asked: ToolCall) -> Any:
    return _decoded(asked.function.arguments) if asked.function.arguments else None


def _decoded(text: str) -> Any:
    with suppress(msgspec.DecodeError, RecursionError):
        return msgspec.json.decode(text)
    return text
