"""Messages. Encoded as JSON, these structs are OpenAI's chat shape."""

from collections.abc import Iterable
from typing import Any

from msgspec import Struct

from spanferry.model.outcomes import Outcome


class Function(Struct, gc=False):
    """The name and the arguments in a tool call."""

    name: str
    arguments: str  # JSON text


class ToolCall(Struct, tag_field="type", tag="function", omit_defaults=True, gc=False):
    """A model's request to run a tool."""

    function: Function
    id: str | None = None


class Message(Struct, omit_defaults=True, gc=False):
    """One message of a conversation."""

    role: str  # system, user, assistant or tool
    # One string if it is all text, else OpenAI's content parts. Inline media is only a text note.
    content: str | list[dict[str, Any]] | None
    tool_calls: list[ToolCall] | None = None
    tool_call_id: str | None = None
    name: str | None = None
    refusal: str | None = None
    reasoning_content: str | None = None
    # Of a tool's result that is marked as failed or refused. It is not OpenAI's, so assembly clears it.
    outcome: Outcome | None = None

    @property
    def text(self) -> str:
        if isinstance(self.content, list):
            return "".join(part.get("text", "") for part in self.content)
        return self.content or ""


class Choice(Struct, gc=False):
    """One of the replies in a model's response."""

    message: Message
    finish_reason: str | None = None  # as the telemetry spells it


def mark_results(messages: list[Message], marked: Iterable[Message]) -> None:
    """Give the tools' results the outcomes of their marked copies. An id alone may have been reused."""
    if outcomes := {(each.tool_call_id, each.text): each.outcome for each in marked if each.outcome}:
        for message in messages:
            if message.role == "tool":
                message.outcome = message.outcome or outcomes.get((message.tool_call_id, message.text))
