"""The dialect of OpenInference, in Python and JavaScript, which Arize Phoenix stores too."""

from spanferry.model.calls import ToolRun
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, FlattenedKey, KeyTable, SpanType

_KIND = "openinference.span.kind"
# LlamaIndex gives every method of a model's class the model's kind, though these send nothing.
_PREPARATIONS = (
    "._prepare_chat_with_tools",
    "._aprepare_chat_with_tools",
    "._prepare_chat_with_tools_compat",
)


def _classify(span: Span) -> SpanType | None:
    return SpanType.PREPARATION if span.name.endswith(_PREPARATIONS) else None


def _postprocess_run(run: ToolRun, span: Span) -> None:
    """Leave a hand-off for its request to fill in. Its span has the two agents, and nothing of the tool."""
    if span.name.startswith("handoff") and "tool.name" not in span.attributes:
        run.name = run.arguments = run.result = None


DIALECT = Dialect(
    name="openinference",
    key_prefixes=(
        "openinference.",
        "llm.input_messages.",
        "llm.output_messages.",
        "llm.token_count.",
        "llm.model_name",
        "llm.invocation_parameters",
        "llm.prompt_template.",
        "embedding.model_name",
    ),
    classify=_classify,
    span_types={
        _KIND: {
            "llm": SpanType.CALL,
            "embedding": SpanType.EMBEDDING,
            "tool": SpanType.TOOL,
            "agent": SpanType.AGENT,
            **dict.fromkeys(
                ("chain", "retriever", "reranker", "guardrail", "evaluator", "prompt"), SpanType.CHAIN
            ),
        }
    },
    content_switch="unset OPENINFERENCE_HIDE_INPUTS, OPENINFERENCE_HIDE_OUTPUTS and the other "
    "OPENINFERENCE_HIDE_ settings",
    switch_scopes=("openinference", "@arizeai/", "com.arize"),
    marks_whole_replies=True,
    flattens_messages=True,
    postprocess_run=_postprocess_run,
    metadata_prefixes=("metadata.",),
    keys=KeyTable(
        agent=("agent.name",),
        agent_span_name=("graph.node.name", "graph.node.id"),
        prompt_name=("prompt.id",),
        prompt_template=("llm.prompt_template.template",),
        prompt_variables=("llm.prompt_template.variables",),
        vendor=("llm.provider", "llm.system"),
        request_model=("llm.request.model_name",),
        response_model=("llm.response.model_name", "llm.model_name", "embedding.model_name"),
        messages=(FlattenedKey("llm.input_messages."), FlattenedKey("llm.prompts."), "llm.prompts"),
        choices=(FlattenedKey("llm.output_messages."), FlattenedKey("llm.choices.")),
        finish_reason=("llm.finish_reason",),
        tools=(FlattenedKey("llm.tools."),),
        parameters=("llm.invocation_parameters", "embedding.invocation_parameters"),
        request=("input.value",),
        response=("output.value",),
        input_tokens=("llm.token_count.prompt",),
        output_tokens=("llm.token_count.completion",),
        cached_tokens=(
            "llm.token_count.prompt_details.cache_read",
            "llm.token_count.prompt_details.cache_input",
        ),
        cache_write_tokens=("llm.token_count.prompt_details.cache_write",),
        reasoning_tokens=("llm.token_count.completion_details.reasoning",),
        total_tokens=("llm.token_count.total",),
        tool_name=("tool.name", "tool_call.function.name"),
        tool_call_id=("tool.id", "tool_call.id"),
        tool_arguments=("input.value", "tool_call.function.arguments"),
        tool_result=("output.value",),
    ),
)
