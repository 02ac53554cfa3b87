"""The dialect of Google's Agent Development Kit. Its `call_llm` spans hold Gemini's bodies for any model."""

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType


def _classify(span: Span) -> SpanType | None:
    if span.name.startswith("execute_tool (merged"):  # sums up parallel runs that have their own spans
        return SpanType.CHAIN
    if span.name == "send_data":
        return SpanType.CHAIN
    return SpanType.CHAT if span.name == "call_llm" else None


DIALECT = Dialect(
    name="google-adk",
    key_prefixes=("gcp.vertex.agent.",),
    classify=_classify,
    content_switch="leave ADK_CAPTURE_MESSAGE_CONTENT_IN_SPANS on, or set "
    "OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT and export log records too",
    framework="google-adk",
    result_envelope="result",
    keys=KeyTable(
        session=("gcp.vertex.agent.session_id",),
        request=("gcp.vertex.agent.llm_request",),
        response=("gcp.vertex.agent.llm_response",),
        reasoning_tokens=("gen_ai.usage.experimental.reasoning_tokens",),
        tool_arguments=("gcp.vertex.agent.tool_call_args",),
        tool_result=("gcp.vertex.agent.tool_response",),
    ),
)
