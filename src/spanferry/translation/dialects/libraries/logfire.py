"""The dialect of Logfire's own instrumentations: OpenAI, Anthropic and the OpenAI Agents SDK."""

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Choice, Message
from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.shapes.tool_definitions import read_tools
from spanferry.translation.dialects.values import as_dict, as_text

# How the templates of its span names start, for the versions that name no operation.
_TEMPLATES = {
    "Chat Completion with {": SpanType.CHAT,
    "Chat completion with {": SpanType.CHAT,
    "Responses API with {": SpanType.CHAT,
    "Message with {": SpanType.CHAT,
    "streaming response from {": SpanType.CALL,
    "Completion with {": SpanType.COMPLETION,
    "Embedding Creation with {": SpanType.EMBEDDING,
    "Function: {": SpanType.TOOL,
    "Agent run: {": SpanType.AGENT,
}


def _classify(span: Span) -> SpanType | None:
    attributes = span.attributes
    if attributes.get("logfire.span_type") == "pending_span":  # announces a span that has only started
        return SpanType.CHAIN
    if "gen_ai.operation.name" in attributes:
        return None
    template = attributes.get("logfire.msg_template")
    return _TEMPLATES.get(template[: template.find("{") + 1]) if isinstance(template, str) else None


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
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
    key_prefixes=("logfire.",),
    classify=_classify,
    postprocess=_postprocess,
    stream_start_key="request_data",
    keys=KeyTable(
        session=("group_id",),
        agent_span_name=("name",),
        metadata=("logfire.metadata",),
        events=("events",),
        parameters=("model_settings",),
        request=("request_data",),
        response=("response_data", "response"),
        usage=("gen_ai.usage.raw",),
        tool_span_name=("name",),
        tool_arguments=("input",),
        tool_result=("output",),
    ),
)
