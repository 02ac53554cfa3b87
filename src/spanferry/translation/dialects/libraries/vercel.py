"""The dialect of Vercel's AI SDK.

Versions 4 to 6 write `ai.*`. Version 7 writes the conventions, and some of these.
"""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, JsonKey, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.shapes.usage import add_usage
from spanferry.translation.dialects.values import as_dict

_OPERATIONS = {
    **dict.fromkeys(("ai.generatetext.dogenerate", "ai.streamtext.dostream"), SpanType.CHAT),
    **dict.fromkeys(("ai.generateobject.dogenerate", "ai.streamobject.dostream"), SpanType.CHAT),
    **dict.fromkeys(("ai.embed.doembed", "ai.embedmany.doembed"), SpanType.EMBEDDING),
    "ai.toolcall": SpanType.TOOL,
    # These hold nothing that the requests below them lack.
    **dict.fromkeys(
        ("ai.generatetext", "ai.streamtext", "ai.generateobject", "ai.streamobject"), SpanType.CHAIN
    ),
    **dict.fromkeys(("ai.embed", "ai.embedmany", "ai.rerank", "ai.rerank.dorerank"), SpanType.CHAIN),
}


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    """Add the usage in the provider's metadata. Before version 6, only that has all the token details."""
    for metadata in map(as_dict, as_dict(load(attributes.get("ai.response.providerMetadata"))).values()):
        add_usage(call, as_dict(metadata.get("usage") or metadata.get("usageMetadata")) or metadata)


DIALECT = Dialect(
    name="vercel-ai",
    key_prefixes=(
        "ai.operationId",
        "ai.model.",
        "ai.prompt",
        "ai.settings.",
        "ai.telemetry.",
        "ai.toolCall.",
        "ai.usage.",
    ),
    span_types={"ai.operationId": _OPERATIONS},
    content_switch="leave recordInputs and recordOutputs on in the call's telemetry settings",
    framework="vercel-ai",
    postprocess=_postprocess,
    metadata_prefixes=("ai.telemetry.metadata.", "ai.settings.context.", "ai.settings.runtimeContext."),
    keys=KeyTable(
        agent=("gen_ai.agent.name", "ai.telemetry.functionId"),
        vendor=("ai.model.provider",),
        request_model=("ai.model.id",),
        response_model=("ai.response.model",),
        response_id=("ai.response.id",),
        messages=("ai.prompt.messages",),
        request=("ai.prompt",),
        reply_text=("ai.response.text", "ai.response.object", "ai.result.text", "ai.result.object"),
        reply_reasoning=("ai.response.reasoning",),
        reply_tool_calls=("ai.response.toolCalls", "ai.result.toolCalls"),
        finish_reason=("ai.response.finishReason", "ai.finishReason"),
        tools=("ai.prompt.tools",),
        parameter=("ai.settings.*", "ai.prompt.toolChoice"),
        input_tokens=("ai.usage.inputTokens", "ai.usage.promptTokens", "ai.usage.tokens"),
        output_tokens=("ai.usage.outputTokens", "ai.usage.completionTokens"),
        cached_tokens=("ai.usage.inputTokenDetails.cacheReadTokens", "ai.usage.cachedInputTokens"),
        cache_write_tokens=("ai.usage.inputTokenDetails.cacheWriteTokens",),
        reasoning_tokens=("ai.usage.outputTokenDetails.reasoningTokens", "ai.usage.reasoningTokens"),
        total_tokens=("ai.usage.totalTokens",),
        tool_name=("ai.toolCall.name",),
        tool_call_id=("ai.toolCall.id",),
        tool_arguments=(JsonKey("ai.toolCall.args"), JsonKey("ai.toolCall.input")),
        tool_result=(JsonKey("ai.toolCall.result"), JsonKey("ai.toolCall.output")),
    ),
)
