"""Vercel's AI SDK. Versions 4 to 6 write `ai.*`; version 7 writes the conventions, and some of these."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, Json, Keys, Kind
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.shapes.usage import add_usage
from spanferry.translation.dialects.values import as_dict

_OPERATIONS = {
    **dict.fromkeys(("ai.generatetext.dogenerate", "ai.streamtext.dostream"), Kind.CHAT),
    **dict.fromkeys(("ai.generateobject.dogenerate", "ai.streamobject.dostream"), Kind.CHAT),
    **dict.fromkeys(("ai.embed.doembed", "ai.embedmany.doembed"), Kind.EMBEDDING),
    "ai.toolcall": Kind.TOOL,
    # These hold nothing that the requests below them lack.
    **dict.fromkeys(("ai.generatetext", "ai.streamtext", "ai.generateobject", "ai.streamobject"), Kind.STEP),
    **dict.fromkeys(("ai.embed", "ai.embedmany", "ai.rerank", "ai.rerank.dorerank"), Kind.STEP),
}


def _amend(call: ModelCall, attributes: Attributes) -> None:
    """Before version 6, only a provider's own metadata has all of its cached and reasoning tokens."""
    for about in map(as_dict, as_dict(load(attributes.get("ai.response.providerMetadata"))).values()):
        add_usage(call, as_dict(about.get("usage") or about.get("usageMetadata")) or about)


DIALECT = Dialect(
    name="vercel-ai",
    marks=(
        "ai.operationId",
        "ai.model.",
        "ai.prompt",
        "ai.settings.",
        "ai.telemetry.",
        "ai.toolCall.",
        "ai.usage.",
    ),
    kinds={"ai.operationId": _OPERATIONS},
    content_switch="leave recordInputs and recordOutputs on in the call's telemetry settings",
    framework="vercel-ai",
    amend=_amend,
    metadata_prefixes=("ai.telemetry.metadata.", "ai.settings.context.", "ai.settings.runtimeContext."),
    keys=Keys(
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
        tool_arguments=(Json("ai.toolCall.args"), Json("ai.toolCall.input")),
        tool_result=(Json("ai.toolCall.result"), Json("ai.toolCall.output")),
    ),
)
