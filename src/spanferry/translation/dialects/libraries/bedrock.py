"""The dialect of OpenTelemetry's and OpenLLMetry's Bedrock instrumentations. Both follow the conventions."""

from spanferry.translation.dialects.dialect import Dialect

DIALECT = Dialect(
    name="bedrock",
    key_prefixes=(),
    scope_prefixes=(
        "opentelemetry.instrumentation.botocore.bedrock",
        "opentelemetry.instrumentation.bedrock",
    ),
    content_switch="set OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT=true and export log records too, "
    "or for OpenLLMetry, TRACELOOP_TRACE_CONTENT=true",
    omits_cache_for=("",),
)
