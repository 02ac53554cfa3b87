"""The dialect of AG2, which follows the conventions and adds a span for each use of tokens."""

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType

_CALLS_WITH_NO_OTHER_SPAN = ("compaction", "aggregation")


def _classify(span: Span) -> SpanType | None:
    if (kind := span.attributes.get("ag2.usage.kind")) is None:
        return None
    return SpanType.CHAT if kind in _CALLS_WITH_NO_OTHER_SPAN else SpanType.CHAIN


DIALECT = Dialect(
    name="ag2",
    key_prefixes=("ag2.",),
    classify=_classify,
    content_switch="use TelemetryMiddleware(capture_content=True)",
    framework="ag2",
    omits_cache_for=("anthropic", "bedrock"),
    keys=KeyTable(reasoning_tokens=("gen_ai.usage.thinking_tokens",)),
)
