"""Anthropic's Python SDK, which traces itself by the conventions whenever a tracer provider is set."""

from spanferry.translation.dialects.dialect import Dialect

DIALECT = Dialect(
    name="anthropic",
    marks=(),
    scopes=("com.anthropic.sdk.",),
    content_switch="set ANTHROPIC_OPEN_TELEMETRY_TRACES_CONTENT_MODE=content",
)
