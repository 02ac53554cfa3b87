"""The dialect of OpenLIT, which adds a few keys to the conventions."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.values import as_name


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    """Give tool calls the ids that their results will name, in place of the Responses API's item ids."""
    tool_calls = call.choices[0].message.tool_calls if call.choices else None
    if tool_calls and (joined := as_name(attributes.get("gen_ai.tool.call.id"))):
        call_ids = joined.split(", ")
        if len(call_ids) == len(tool_calls):
            for tool_call, call_id in zip(tool_calls, call_ids, strict=True):
                if tool_call.id and tool_call.id.startswith("fc_"):
                    tool_call.id = call_id


DIALECT = Dialect(
    name="openlit",
    key_prefixes=("openlit.", "gen_ai.sdk.version", "gen_ai.application_name", "gen_ai.client.token.usage"),
    scope_prefixes=("openlit", "@openlit"),
    span_types={
        "gen_ai.operation.name": dict.fromkeys(
            ("framework", "vectordb", "retrieve", "image", "audio", "fine_tuning", "memory"), SpanType.CHAIN
        )
    },
    content_switch="use openlit.init(capture_message_content=True)",
    postprocess=_postprocess,
    keys=KeyTable(
        user=("gen_ai.request.user",),
        request=("gen_ai.content.prompt",),
        response=("gen_ai.content.completion",),
        cached_tokens=("gen_ai.usage.prompt_tokens_details.cache_read",),
        reasoning_tokens=("gen_ai.usage.completion_tokens_details.reasoning",),
        tool_arguments=("gen_ai.tool.call.arguments", "gen_ai.tool.args", "gen_ai.tool.input"),
        tool_result=("gen_ai.tool.call.result", "gen_ai.tool.output"),
    ),
)
