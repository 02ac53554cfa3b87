"""The dialect of AG2, which follows the conventions and adds a span for each use of tokens."""

from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType

DIALECT = Dialect(
    name="ag2",
    key_prefixes=("ag2.",),
    span_types={
        "ag2.usage.kind": {
            **dict.fromkeys(("compaction", "aggregation"), SpanType.CHAT),  # which have no other span
            "subtask": SpanType.CHAIN,
        }
    },
    content_switch="use TelemetryMiddleware(capture_content=True)",
    framework="ag2",
    omits_cache_for=("anthropic", "bedrock"),
    keys=KeyTable(reasoning_tokens=("gen_ai.usage.thinking_tokens",)),
)
