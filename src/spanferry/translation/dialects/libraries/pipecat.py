"""The dialect of Pipecat, which has a call's content under keys with no prefix."""

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType


def _classify(span: Span) -> SpanType | None:
    return SpanType.CHAIN if span.name in ("stt", "tts", "llm_setup") else None


DIALECT = Dialect(
    name="pipecat",
    key_prefixes=(),
    scope_prefixes=("pipecat",),
    classify=_classify,
    framework="pipecat",
    omits_cache_for=("anthropic", "bedrock"),
    keys=KeyTable(
        session=("conversation.id",),
        request_model=("param.model",),
        response_model=("gen_ai.request.model",),  # from the second call on
        system=("system",),
        messages=("input",),
        reply_text=("output", "text_output"),
        tools=("tools",),
        parameter=("stream", "param.*"),
        first_token_seconds=("metrics.ttfb",),
    ),
)
