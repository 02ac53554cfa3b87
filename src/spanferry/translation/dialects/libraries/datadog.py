"""The dialect of Datadog's LLM Observability, as ddtrace exports it over OTLP.

Content is in one attribute, as MessagePack. `gen_ai.operation.name` has Datadog's own kinds.
"""

from typing import Any

import msgspec

from spanferry.model.telemetry import Attributes, Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import DECODE_ERRORS
from spanferry.translation.dialects.values import as_dict, json_safe


def _unpack(span: Span) -> Attributes:
    event = _decoded(span.attributes.get("_llmobs"))
    meta = as_dict(event.get("meta"))
    sent, received = as_dict(meta.get("input")), as_dict(meta.get("output"))
    return {
        "llmobs.name": event.get("name"),
        "llmobs.tags": event.get("tags"),
        "llmobs.parameters": meta.get("metadata"),
        "llmobs.finish_reason": as_dict(meta.get("metadata")).get("finish_reason"),
        "llmobs.tools": meta.get("tool_definitions"),
        "llmobs.input.messages": sent.get("messages"),
        "llmobs.input.value": sent.get("value"),
        "llmobs.output.messages": received.get("messages"),
        "llmobs.output.value": received.get("value"),
        "llmobs.time_to_first_token": as_dict(event.get("metrics")).get("time_to_first_token"),
    }


def _decoded(packed: object) -> dict[str, Any]:
    try:
        return as_dict(json_safe(msgspec.msgpack.decode(packed))) if isinstance(packed, bytes) else {}
    except (*DECODE_ERRORS, TypeError, NotImplementedError):
        return {}


DIALECT = Dialect(
    name="datadog",
    key_prefixes=("_llmobs", "_dd.llmobs."),
    unpack=_unpack,
    span_types={
        "gen_ai.operation.name": {
            "llm": SpanType.CALL,
            "tool": SpanType.TOOL,
            "agent": SpanType.AGENT,
            **dict.fromkeys(("workflow", "task"), SpanType.CHAIN),
        }
    },
    content_switch="call LLMObs.enable(), and leave APM tracing on",
    keys=KeyTable(
        agent_span_name=("llmobs.name",),
        metadata=("llmobs.tags",),
        request_model=("openai.request.model", "anthropic.request.model"),
        response_model=("gen_ai.request.model",),
        messages=("llmobs.input.messages",),
        choices=("llmobs.output.messages",),
        finish_reason=("llmobs.finish_reason",),
        tools=("llmobs.tools",),
        parameters=("llmobs.parameters",),
        first_token_seconds=("llmobs.time_to_first_token",),
        reasoning_tokens=("gen_ai.usage.reasoning_output_tokens",),
        tool_span_name=("llmobs.name",),
        tool_arguments=("llmobs.input.value",),
        tool_result=("llmobs.output.value",),
    ),
)
