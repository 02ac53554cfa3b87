"""The dialect of LiteLLM's OpenTelemetry callbacks, old and new.

The old one adds a child span with the provider's own request and response, as `llm.{provider}.{field}`.
Only that span has the ids of tool calls.
"""

from spanferry.model.calls import ModelCall
from spanferry.model.outcomes import Outcome
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, FlattenedKey, KeyTable, SpanType

_CALL_TYPES = {
    **dict.fromkeys(
        ("completion", "acompletion", "responses", "aresponses", "anthropic_messages"), SpanType.CHAT
    ),
    **dict.fromkeys(("generate_content", "agenerate_content", "agenerate_content_stream"), SpanType.CHAT),
    **dict.fromkeys(("text_completion", "atext_completion"), SpanType.COMPLETION),
    **dict.fromkeys(("embedding", "aembedding"), SpanType.EMBEDDING),
    "call_mcp_tool": SpanType.TOOL,
}


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    # An id that LiteLLM made up would keep the call from matching its duplicate.
    if call.response_id and call.response_id == attributes.get("litellm.call_id"):
        call.response_id = None
    if "_cache_hit" in (call.response_id or ""):  # what it adds to the id of a reply from its cache
        call.outcome = Outcome.CACHED


DIALECT = Dialect(
    name="litellm",
    key_prefixes=("litellm.", "metadata.user_api_key", "hidden_params", "llm.*.messages", "llm.*.contents"),
    scope_prefixes=("litellm",),
    span_types={"llm.request.type": _CALL_TYPES},
    content_switch="set litellm.turn_off_message_logging = False and, for its newer callback, "
    "OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT=SPAN_ONLY",
    postprocess=_postprocess,
    metadata_prefixes=("metadata.", "litellm.metadata."),
    keys=KeyTable(
        session=("litellm.session_id",),
        user=(
            "llm.user",
            "litellm.end_user.id",
            "metadata.user_api_key_end_user_id",
            "litellm.metadata.user_api_key_end_user_id",
        ),
        metadata=("metadata.requester_metadata",),
        response_model=("gen_ai.response.model", "llm.*.model"),
        response_id=("llm.*.id",),
        system=("llm.*.system", "llm.*.system_instruction"),
        messages=("llm.*.messages", "llm.*.contents"),
        choices=("llm.*.choices", "llm.*.content", "llm.*.candidates"),
        finish_reason=("llm.*.stop_reason",),
        tools=(FlattenedKey("llm.request.functions."), "llm.*.tools"),
        parameter=("llm.*.*",),
        usage=("metadata.usage_object", "llm.*.usage", "llm.*.usageMetadata"),
        http_status=("error.code",),
    ),
)
