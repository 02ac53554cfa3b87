"""OpenTelemetry's and OpenLLMetry's instrumentations of Amazon Bedrock, which follow the conventions."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect


def _amend(call: ModelCall, attributes: Attributes) -> None:
    """Both copy Bedrock's own count of input tokens, which leaves the cached ones out."""
    if call.input_tokens is not None and call.input_tokens == attributes.get("gen_ai.usage.input_tokens"):
        call.input_tokens += (call.cached_tokens or 0) + (call.cache_write_tokens or 0)


DIALECT = Dialect(
    name="bedrock",
    marks=(),
    scopes=("opentelemetry.instrumentation.botocore.bedrock", "opentelemetry.instrumentation.bedrock"),
    content_switch="set OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT=true and export log records too, "
    "or for OpenLLMetry, TRACELOOP_TRACE_CONTENT=true",
    amend=_amend,
)
