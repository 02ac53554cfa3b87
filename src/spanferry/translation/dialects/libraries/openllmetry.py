"""The dialect of OpenLLMetry (Traceloop), in Python and JavaScript.

Its indexed `gen_ai.prompt.N` keys are in `genai`.
"""

from spanferry.model.calls import ModelCall
from spanferry.model.messages import ToolCall
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, FlattenedKey, JsonKey, KeyTable, SpanType


def _postprocess(call: ModelCall, _attributes: Attributes) -> None:
    """Replace the item ids of OpenAI's Responses API, which no result names, with the results' call ids."""
    if not (call.response_id or "").startswith("resp_"):
        return
    unanswered: list[ToolCall] = []
    for message in (*call.messages, *(choice.message for choice in call.choices)):
        for tool_call in message.tool_calls or ():
            if (tool_call.id or "").startswith("fc_"):
                tool_call.id = None
                unanswered.append(tool_call)
        if message.role == "tool" and unanswered:
            unanswered.pop(0).id = message.tool_call_id


DIALECT = Dialect(
    name="openllmetry",
    key_prefixes=(
        "traceloop.",
        "llm.request.type",
        "llm.usage.",
        "gen_ai.is_streaming",
        "gen_ai.prompt.*.content",
    ),
    span_types={
        "llm.request.type": {
            "chat": SpanType.CHAT,
            "completion": SpanType.COMPLETION,
            "embedding": SpanType.EMBEDDING,
            "rerank": SpanType.CHAIN,
        },
        # Its LlamaIndex instrumentation marks model calls as tasks and workflows too.
        "traceloop.span.kind": {
            "tool": SpanType.TOOL,
            "agent": SpanType.AGENT,
            "task": SpanType.GENERIC,
            "workflow": SpanType.GENERIC,
        },
    },
    content_switch="set TRACELOOP_TRACE_CONTENT=true",
    switch_scopes=("opentelemetry.instrumentation.", "traceloop", "@traceloop/"),
    serialises_parts=True,
    postprocess=_postprocess,
    metadata_prefixes=("traceloop.association.properties.",),
    keys=KeyTable(
        user=("llm.user",),
        agent_span_name=("traceloop.entity.name",),
        prompt_name=("traceloop.prompt.key",),
        prompt_template=("traceloop.prompt.template",),
        prompt_variables=(FlattenedKey("traceloop.prompt.template_variables."),),
        request_model=("llm.request.model",),
        response_model=("llm.response.model",),
        url=("gen_ai.openai.api_base", "openai.api_base"),
        messages=(FlattenedKey("llm.prompts."),),
        choices=(FlattenedKey("llm.completions."),),
        finish_reason=("llm.response.finish_reason", "llm.response.stop_reason"),
        tools=(FlattenedKey("llm.request.functions."),),
        parameter=("llm.*", "llm.request.*", "llm.chat.stop_sequences", "gen_ai.is_streaming"),
        input_tokens=("llm.usage.prompt_tokens",),
        output_tokens=("llm.usage.completion_tokens",),
        reasoning_tokens=("llm.usage.reasoning_tokens",),
        total_tokens=("llm.usage.total_tokens",),
        tool_span_name=("traceloop.entity.name",),
        tool_arguments=(JsonKey("traceloop.entity.input"),),
        tool_result=(JsonKey("traceloop.entity.output"),),
    ),
)
