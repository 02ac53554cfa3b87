"""OpenLLMetry (Traceloop), in Python and JavaScript. Its indexed `gen_ai.prompt.N` keys are in `genai`."""

from spanferry.model.calls import ModelCall
from spanferry.model.messages import ToolCall
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, Flattened, Json, Keys, Kind


def _amend(call: ModelCall, _attributes: Attributes) -> None:
    """For OpenAI's Responses API it gives a tool call its item's id, which no result names."""
    if not (call.response_id or "").startswith("resp_"):
        return
    unanswered: list[ToolCall] = []
    for message in (*call.messages, *(choice.message for choice in call.choices)):
        for asked in message.tool_calls or ():
            if (asked.id or "").startswith("fc_"):
                asked.id = None
                unanswered.append(asked)
        if message.role == "tool" and unanswered:
            unanswered.pop(0).id = message.tool_call_id


DIALECT = Dialect(
    name="openllmetry",
    marks=("traceloop.", "llm.request.type", "llm.usage.", "gen_ai.is_streaming", "gen_ai.prompt.*.content"),
    kinds={
        "llm.request.type": {
            "chat": Kind.CHAT,
            "completion": Kind.COMPLETION,
            "embedding": Kind.EMBEDDING,
            "rerank": Kind.STEP,
        },
        # Its LlamaIndex instrumentation marks model calls as tasks and workflows too.
        "traceloop.span.kind": {
            "tool": Kind.TOOL,
            "agent": Kind.AGENT,
            "task": Kind.TASK,
            "workflow": Kind.TASK,
        },
    },
    content_switch="set TRACELOOP_TRACE_CONTENT=true",
    serialises_blocks=True,
    amend=_amend,
    metadata_prefixes=("traceloop.association.properties.",),
    keys=Keys(
        user=("llm.user",),
        own_agent=("traceloop.entity.name",),
        prompt_name=("traceloop.prompt.key",),
        prompt_template=("traceloop.prompt.template",),
        prompt_variables=(Flattened("traceloop.prompt.template_variables."),),
        request_model=("llm.request.model",),
        response_model=("llm.response.model",),
        url=("gen_ai.openai.api_base", "openai.api_base"),
        messages=(Flattened("llm.prompts."),),
        choices=(Flattened("llm.completions."),),
        finish_reason=("llm.response.finish_reason", "llm.response.stop_reason"),
        tools=(Flattened("llm.request.functions."),),
        parameter=("llm.*", "llm.request.*", "llm.chat.stop_sequences", "gen_ai.is_streaming"),
        input_tokens=("llm.usage.prompt_tokens",),
        output_tokens=("llm.usage.completion_tokens",),
        reasoning_tokens=("llm.usage.reasoning_tokens",),
        total_tokens=("llm.usage.total_tokens",),
        own_tool=("traceloop.entity.name",),
        tool_arguments=(Json("traceloop.entity.input"),),
        tool_result=(Json("traceloop.entity.output"),),
    ),
)
