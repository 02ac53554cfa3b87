"""Strands Agents, whose events hold Bedrock's content blocks as JSON."""

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, Keys, Kind


def _classify(span: Span) -> Kind | None:
    """Before version 1 it named no operation, and an agent's span looked like a call."""
    if "gen_ai.operation.name" in span.attributes or span.dropped_attributes:
        return None
    if span.name == "Model invoke":
        return Kind.CHAT
    return Kind.TOOL if span.name.startswith("Tool: ") else Kind.STEP


DIALECT = Dialect(
    name="strands",
    marks=("gen_ai.event.start_time", "gen_ai.event.end_time"),
    classify=_classify,
    content_switch="remove gen_ai_unredacted_attributes from OTEL_SEMCONV_STABILITY_OPT_IN",
    framework="strands",
    serialises_blocks=True,
    keys=Keys(
        tool_name=("tool.name",),
        tool_call_id=("tool.id",),
        tool_arguments=("tool.parameters",),
        tool_result=("tool.result",),
        outcome=("gen_ai.tool.status", "tool.status"),
    ),
)
