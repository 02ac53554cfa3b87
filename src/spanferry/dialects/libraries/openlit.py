"""OpenLIT: what it adds to the conventions."""

from spanferry.dialects.dialect import Dialect, Keys, Kind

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
