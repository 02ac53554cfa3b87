"""The dialect of Vercel's AI SDK.

Versions 4 to 6 write `ai.*`. Version 7 writes the conventions, and some of these.
"""

from spanferry.model.calls import ModelCall, ProviderToolUse
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, JsonKey, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.shapes.provider_tools import PROVIDER_TOOL_NAMES
from spanferry.translation.dialects.shapes.usage import add_usage
from spanferry.translation.dialects.values import as_dict, as_list, as_name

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
    # Before version 6, only the provider's metadata has all the token details.
    for metadata in map(as_dict, as_dict(load(attributes.get("ai.response.providerMetadata"))).values()):
        add_usage(call, as_dict(metadata.get("usage") or metadata.get("usageMetadata")) or metadata)
    if call.choices and call.choices[0].message.tool_calls:
        _split_off_provider_tools(call, _provider_tool_names(attributes))


def _provider_tool_names(attributes: Attributes) -> set[str | None]:
    """Return the offered tools that the provider runs. The application runs some that it defines."""
    offered = as_list(load(attributes.get("ai.prompt.tools") or attributes.get("gen_ai.tool.definitions")))
    tools = [as_dict(load(each)) for each in offered if not isinstance(each, str) or '"provider' in each]
    return {
        as_name(tool.get("name"))
        for tool in tools
        if tool.get("type") in ("provider", "provider-defined")
        and (as_name(tool.get("id") or tool.get("name")) or "")
        .rpartition(".")[2]
        .startswith(PROVIDER_TOOL_NAMES)
    }


def _split_off_provider_tools(call: ModelCall, names: set[str | None]) -> None:
    reply = call.choices[0].message
    requests = reply.tool_calls or []
    call.provider_tools = call.provider_tools or [
        ProviderToolUse(each.function.name, each.id, load(each.function.arguments))
        for each in requests
        if each.function.name in names
    ]
    reply.tool_calls = [each for each in requests if each.function.name not in names] or None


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
        first_token_ms=("ai.response.msToFirstChunk", "ai.stream.msToFirstChunk"),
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
