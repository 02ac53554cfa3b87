"""The dialect of OpenTelemetry's GenAI conventions, with their older names and common variants."""

from spanferry.translation.dialects.dialect import Dialect, FlattenedKey, KeyTable, SpanType

OPERATIONS = {
    **dict.fromkeys(("chat", "generate_content", "responses"), SpanType.CHAT),
    **dict.fromkeys(("chat.completions", "chat.streaming_completions"), SpanType.CHAT),
    **dict.fromkeys(
        ("text_completion", "text.completions", "text.streaming_completions"), SpanType.COMPLETION
    ),
    **dict.fromkeys(("embeddings", "embedding", "embed"), SpanType.EMBEDDING),
    "execute_tool": SpanType.TOOL,
    "invoke_agent": SpanType.AGENT,
    **dict.fromkeys(
        ("create_agent", "invoke_workflow", "retrieval", "fetch_response", "plan"), SpanType.CHAIN
    ),
}
# What the conventions' upload hook writes in place of content, and the name that a call gives it.
CONTENT_REFERENCES = {
    "gen_ai.input.messages_ref": "messages",
    "gen_ai.system_instructions_ref": "system",
    "gen_ai.tool.definitions_ref": "tools",
    "gen_ai.output.messages_ref": "reply",
}

# OpenTelemetry's own instrumentations. Any library may write the conventions, with a switch of its own.
PYTHON_INSTRUMENTATIONS = Dialect(
    name="genai",
    key_prefixes=(),
    scope_prefixes=(
        "opentelemetry.instrumentation.genai",
        "opentelemetry.instrumentation.google_genai",
        "opentelemetry.instrumentation.openai_v2",
        "opentelemetry.util.genai",
    ),
    content_switch="set OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT=SPAN_ONLY and "
    "OTEL_SEMCONV_STABILITY_OPT_IN=gen_ai_latest_experimental; "
    "older versions take true for the first, and send content as log records",
)
OTHER_INSTRUMENTATIONS = Dialect(
    name="genai",
    key_prefixes=(),
    scope_prefixes=("@opentelemetry/instrumentation-openai", "io.opentelemetry.openai"),
    content_switch="set OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT=true, and export log records too",
)

DIALECT = Dialect(
    name="genai",
    key_prefixes=("gen_ai.",),
    span_types={"gen_ai.operation.name": OPERATIONS},
    keys=KeyTable(
        session=("gen_ai.conversation.id", "gen_ai.session.id"),
        user=("gen_ai.user.id",),
        agent=("gen_ai.agent.name",),
        agent_id=("gen_ai.agent.id",),
        prompt_name=("gen_ai.prompt.name",),
        prompt_variables=(FlattenedKey("gen_ai.prompt.variable."),),
        vendor=("gen_ai.provider.name", "gen_ai.system"),
        request_model=("gen_ai.request.model",),
        response_model=("gen_ai.response.model",),
        response_id=("gen_ai.response.id", "gen_ai.response_id"),
        api=("openai.api.type",),
        system=("gen_ai.system_instructions",),
        messages=(
            "gen_ai.input.messages",
            FlattenedKey("gen_ai.input.messages."),
            FlattenedKey("gen_ai.prompt."),
        ),
        choices=(
            "gen_ai.output.messages",
            FlattenedKey("gen_ai.output.messages."),
            FlattenedKey("gen_ai.completion."),
        ),
        request=("gen_ai.prompt",),
        response=("gen_ai.completion",),
        finish_reason=(
            "gen_ai.response.finish_reasons",
            "gen_ai.response.finish_reason",
            "gen_ai.response.stop_reason",
            "anthropic.message.stop_reason",
        ),
        output_type=("gen_ai.output.type",),
        content_references=tuple(CONTENT_REFERENCES),
        first_token_seconds=(
            "gen_ai.response.time_to_first_chunk",
            "gen_ai.client.operation.time_to_first_chunk",
            "gen_ai.response.time_to_first_token",
            "gen_ai.server.time_to_first_token",
        ),
        tools=(
            "gen_ai.tool.definitions",
            "gen_ai.request.tools",
            FlattenedKey("gen_ai.request.tools."),
            FlattenedKey("gen_ai.request.functions."),
        ),
        parameter=(
            "gen_ai.request.*",
            "gen_ai.request.choice.count",
            "gen_ai.request.reasoning.level",
            "gen_ai.request.previous_response.id",
            "gen_ai.openai.request.*",
            "openai.request.*",
        ),
        input_tokens=(
            "gen_ai.usage.input_tokens",
            "gen_ai.usage.prompt_tokens",
            "gen_ai.response.prompt_tokens",
        ),
        output_tokens=(
            "gen_ai.usage.output_tokens",
            "gen_ai.usage.completion_tokens",
            "gen_ai.response.completion_tokens",
        ),
        cached_tokens=(
            "gen_ai.usage.cache_read.input_tokens",
            "gen_ai.usage.cache_read_input_tokens",
            "gen_ai.usage.input_tokens.cached",
            "gen_ai.usage.cached_tokens",
            "gen_ai.usage.cached_input_tokens",
        ),
        cache_write_tokens=(
            "gen_ai.usage.cache_creation.input_tokens",
            "gen_ai.usage.cache_write.input_tokens",
            "gen_ai.usage.cache_creation_input_tokens",
            "gen_ai.usage.cache_write_input_tokens",
        ),
        reasoning_tokens=(
            "gen_ai.usage.reasoning.output_tokens",
            "gen_ai.usage.reasoning_tokens",
            "gen_ai.usage.output_tokens.reasoning",
        ),
        outcome=("gen_ai.response.status",),
        total_tokens=("gen_ai.usage.total_tokens",),
        tool_name=("gen_ai.tool.name",),
        tool_call_id=("gen_ai.tool.call.id", "gen_ai.tool.call_id"),
        tool_arguments=("gen_ai.tool.call.arguments",),
        tool_result=("gen_ai.tool.call.result",),
    ),
)
