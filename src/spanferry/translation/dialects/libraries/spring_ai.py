"""The dialect of Spring AI. Its content is in lines of the application's log, not on its spans."""

import re

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Choice, Message
from spanferry.model.parsed import FrameworkFacts, RecordRole
from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import (
    RECORD_BODY,
    Dialect,
    JsonKey,
    KeyTable,
    RecordKind,
    SpanType,
)
from spanferry.translation.dialects.values import as_text

_LOGGERS = "org.springframework.ai.chat.observation.ChatModel"
_LINE = re.compile(r'Chat Model (Prompt Content|Completion):\n\["(.+)"\]', re.S)


def _facts(span: Span) -> FrameworkFacts | None:
    """Version 1 runs a whole tool loop below one advisor, and adds up its tokens as it goes."""
    return FrameworkFacts(has_running_totals=True) if span.name in ("call", "stream") else None


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    """Read a line of the log. Its texts are not escaped, and a prompt's have no roles."""
    if not (line := _LINE.fullmatch(as_text(attributes.get(RECORD_BODY)) or "")):
        return
    if line[1] == "Completion":
        call.choices = [Choice(Message("assistant", line[2]))]
    elif '", "' not in line[2]:  # of several messages, nothing tells who said which
        call.messages = [Message("user", line[2])]


DIALECT = Dialect(
    name="spring-ai",
    key_prefixes=("spring.ai.",),
    span_types={
        "spring.ai.kind": {
            "tool_call": SpanType.TOOL,
            **dict.fromkeys(("chat_client", "advisor", "vector_store"), SpanType.CHAIN),
        }
    },
    records=(
        RecordKind(
            names=(f"{_LOGGERS}PromptContentObservationHandler", f"{_LOGGERS}CompletionObservationHandler"),
            role=RecordRole.SPAN_PIECE,
        ),
    ),
    framework="spring-ai",
    facts=_facts,
    postprocess=_postprocess,
    keys=KeyTable(
        session=("spring.ai.chat.client.conversation.id",),
        tools=("spring.ai.model.request.tool.names",),
        tool_name=("spring.ai.tool.definition.name",),
        tool_call_id=("spring.ai.tool.call.id",),
        tool_arguments=("spring.ai.tool.call.arguments",),
        tool_result=(JsonKey("spring.ai.tool.call.result"),),
    ),
)
