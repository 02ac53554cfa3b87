"""The dialect of Strands Agents, whose events hold Bedrock's content parts as JSON."""

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType


def _classify(span: Span) -> SpanType | None:
    """Before version 1 it named no operation, and an agent's span looked like a call."""
    if "gen_ai.operation.name" in span.attributes or span.dropped_attributes:
        return None
    if span.name == "Model invoke":
        return SpanType.CHAT
    return SpanType.TOOL if span.name.startswith("Tool: ") else SpanType.CHAIN


DIALECT = Dialect(
    name="strands",
    key_prefixes=("gen_ai.event.start_time", "gen_ai.event.end_time"),
    classify=_classify,
    content_switch="remove gen_ai_unredacted_attributes from OTEL_SEMCONV_STABILITY_OPT_IN",
    framework="strands",
    serialises_parts=True,
    keys=KeyTable(
        first_token_ms=("gen_ai.server.time_to_first_token",),  # which others give in seconds
        tool_name=("tool.name",),
        tool_call_id=("tool.id",),
        tool_arguments=("tool.parameters",),
        tool_result=("tool.result",),
        outcome=("gen_ai.tool.status", "tool.status"),
    ),
)
