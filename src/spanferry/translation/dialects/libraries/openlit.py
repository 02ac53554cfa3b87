"""OpenLIT: what it adds to the conventions."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, Keys, Kind
from spanferry.translation.dialects.values import as_name


def _amend(call: ModelCall, attributes: Attributes) -> None:
    """A reply of the Responses API gives a tool call its item's id, but the result will name the call's."""
    asked = call.choices[0].message.tool_calls if call.choices else None
    if asked and (joined := as_name(attributes.get("gen_ai.tool.call.id"))):
        call_ids = joined.split(", ")
        if len(call_ids) == len(asked):
            for tool_call, call_id in zip(asked, call_ids, strict=True):
                if tool_call.id and tool_call.id.startswith("fc_"):
                    tool_call.id = call_id


DIALECT = Dialect(
    name="openlit",
    marks=("openlit.", "gen_ai.sdk.version", "gen_ai.application_name", "gen_ai.client.token.usage"),
    scopes=("openlit", "@openlit"),
    kinds={
        "gen_ai.operation.name": dict.fromkeys(
            ("framework", "vectordb", "retrieve", "image", "audio", "fine_tuning", "memory"), Kind.STEP
        )
    },
    content_switch="use openlit.init(capture_message_content=True)",
    amend=_amend,
    keys=Keys(
        user=("gen_ai.request.user",),
        request=("gen_ai.content.prompt",),
        response=("gen_ai.content.completion",),
        cached_tokens=("gen_ai.usage.prompt_tokens_details.cache_read",),
        reasoning_tokens=("gen_ai.usage.completion_tokens_details.reasoning",),
        tool_arguments=("gen_ai.tool.call.arguments", "gen_ai.tool.args", "gen_ai.tool.input"),
        tool_result=("gen_ai.tool.call.result", "gen_ai.tool.output"),
    ),
)
