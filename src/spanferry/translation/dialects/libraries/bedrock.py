"""The dialect of OpenTelemetry's and OpenLLMetry's Bedrock instrumentations. Both follow the conventions."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    """Add the cached tokens to the input. Both copy Bedrock's own count, which leaves them out."""
    if call.input_tokens is not None and call.input_tokens == attributes.get("gen_ai.usage.input_tokens"):
        call.input_tokens += (call.cached_tokens or 0) + (call.cache_write_tokens or 0)


DIALECT = Dialect(
    name="bedrock",
    key_prefixes=(),
    scope_prefixes=(
        "opentelemetry.instrumentation.botocore.bedrock",
        "opentelemetry.instrumentation.bedrock",
    ),
    content_switch="set OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT=true and export log records too, "
    "or for OpenLLMetry, TRACELOOP_TRACE_CONTENT=true",
    postprocess=_postprocess,
)
