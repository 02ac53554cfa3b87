"""Google's Agent Development Kit, whose `call_llm` spans hold Gemini's bodies for every provider."""

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, Keys, Kind


def _classify(span: Span) -> Kind | None:
    if span.name.startswith("execute_tool (merged"):  # sums up parallel runs that have their own spans
        return Kind.STEP
    if span.name == "send_data":
        return Kind.STEP
    return Kind.CHAT if span.name == "call_llm" else None


DIALECT = Dialect(
    name="google-adk",
    marks=("gcp.vertex.agent.",),
    classify=_classify,
    content_switch="leave ADK_CAPTURE_MESSAGE_CONTENT_IN_SPANS on, or set "
    "OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT and export log records too",
    framework="google-adk",
    result_envelope="result",
    keys=Keys(
        session=("gcp.vertex.agent.session_id",),
        request=("gcp.vertex.agent.llm_request",),
        response=("gcp.vertex.agent.llm_response",),
        reasoning_tokens=("gen_ai.usage.experimental.reasoning_tokens",),
        tool_arguments=("gcp.vertex.agent.tool_call_args",),
        tool_result=("gcp.vertex.agent.tool_response",),
    ),
)
