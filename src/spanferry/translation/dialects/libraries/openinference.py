"""OpenInference, in Python and JavaScript, which Arize Phoenix stores too."""

from spanferry.model.telemetry import Span
from spanferry.translation.dialects.dialect import Dialect, Flattened, Keys, Kind

_KIND = "openinference.span.kind"
# LlamaIndex gives every method of a model's class the model's kind, though these send nothing.
_PREPARATIONS = (
    "._prepare_chat_with_tools",
    "._aprepare_chat_with_tools",
    "._prepare_chat_with_tools_compat",
)


def _classify(span: Span) -> Kind | None:
    return Kind.PREPARATION if span.name.endswith(_PREPARATIONS) else None


DIALECT = Dialect(
    name="openinference",
    marks=(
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
    kinds={
        _KIND: {
            "llm": Kind.CALL,
            "embedding": Kind.EMBEDDING,
            "tool": Kind.TOOL,
            "agent": Kind.AGENT,
            **dict.fromkeys(
                ("chain", "retriever", "reranker", "guardrail", "evaluator", "prompt"), Kind.STEP
            ),
        }
    },
    content_switch="unset OPENINFERENCE_HIDE_INPUTS, OPENINFERENCE_HIDE_OUTPUTS and the other "
    "OPENINFERENCE_HIDE_ settings",
    metadata_prefixes=("metadata.",),
    keys=Keys(
        agent=("agent.name",),
        own_agent=("graph.node.name", "graph.node.id"),
        metadata=("metadata",),
        prompt_name=("prompt.id",),
        prompt_template=("llm.prompt_template.template",),
        prompt_variables=("llm.prompt_template.variables",),
        vendor=("llm.provider", "llm.system"),
        request_model=("llm.request.model_name",),
        response_model=("llm.response.model_name", "llm.model_name", "embedding.model_name"),
        messages=(Flattened("llm.input_messages."), Flattened("llm.prompts."), "llm.prompts"),
        choices=(Flattened("llm.output_messages."), Flattened("llm.choices.")),
        finish_reason=("llm.finish_reason",),
        tools=(Flattened("llm.tools."),),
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
