"""Logfire's own instrumentations: OpenAI, Anthropic and the OpenAI Agents SDK."""

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Choice, Message
from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, Keys, Kind
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.shapes.tool_definitions import read_tools
from spanferry.translation.dialects.values import as_dict, as_text

# How the templates of its span names start, for the versions that name no operation.
_TEMPLATES = {
    "Chat Completion with {": Kind.CHAT,
    "Chat completion with {": Kind.CHAT,
    "Responses API with {": Kind.CHAT,
    "Message with {": Kind.CHAT,
    "streaming response from {": Kind.CALL,
    "Completion with {": Kind.COMPLETION,
    "Embedding Creation with {": Kind.EMBEDDING,
    "Function: {": Kind.TOOL,
    "Agent run: {": Kind.AGENT,
}


def _classify(span: Span) -> Kind | None:
    attributes = span.attributes
    if attributes.get("logfire.span_type") == "pending_span":  # announces a span that has only started
        return Kind.STEP
    if "gen_ai.operation.name" in attributes:
        return None
    template = attributes.get("logfire.msg_template")
    return _TEMPLATES.get(template[: template.find("{") + 1]) if isinstance(template, str) else None


def _amend(call: ModelCall, attributes: Attributes) -> None:
    if "raw_input" in attributes:  # the OpenAI Agents SDK, whose events end with the reply
        if call.choices and call.messages and call.messages[-1].role == "assistant":
            call.messages.pop()
        call.tools = call.tools or read_tools(as_dict(load(attributes.get("response"))).get("tools"))
    elif "response_data" in attributes:  # older versions record a streamed answer in a shape of their own
        streamed = as_dict(load(attributes["response_data"]))
        if "combined_chunk_content" in streamed:
            text = as_text(streamed["combined_chunk_content"])
            call.choices = [Choice(Message("assistant", text))] if text else []


DIALECT = Dialect(
    name="logfire",
    marks=("logfire.",),
    classify=_classify,
    amend=_amend,
    keys=Keys(
        session=("group_id",),
        own_agent=("name",),
        metadata=("logfire.metadata",),
        events=("events",),
        parameters=("model_settings",),
        request=("request_data",),
        response=("response_data", "response"),
        usage=("gen_ai.usage.raw",),
        own_tool=("name",),
        tool_arguments=("input",),
        tool_result=("output",),
    ),
)
