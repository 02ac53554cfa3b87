"""The dialect of Anthropic's Python SDK, which follows the conventions once a tracer provider is set."""

from spanferry.translation.dialects.dialect import Dialect

DIALECT = Dialect(
    name="anthropic",
    key_prefixes=(),
    scope_prefixes=("com.anthropic.sdk.",),
    content_switch="set ANTHROPIC_OPEN_TELEMETRY_TRACES_CONTENT_MODE=content",
)
