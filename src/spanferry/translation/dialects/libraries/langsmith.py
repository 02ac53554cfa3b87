"""LangSmith's OTLP export. A run's inputs and outputs are in `gen_ai.prompt` and `gen_ai.completion`."""

from spanferry.translation.dialects.dialect import Dialect, Keys, Kind

DIALECT = Dialect(
    name="langsmith",
    marks=("langsmith.",),
    kinds={
        # It also gives prompts and retrievers the operations `chat` and `embeddings`, so this key decides.
        "langsmith.span.kind": {
            "llm": Kind.CALL,
            "embedding": Kind.EMBEDDING,
            "tool": Kind.TOOL,
            **dict.fromkeys(("chain", "retriever", "prompt", "parser"), Kind.STEP),
        }
    },
    content_switch="unset LANGSMITH_HIDE_INPUTS and LANGSMITH_HIDE_OUTPUTS",
    exceptions_are_final=True,
    result_envelope="output",
    metadata_prefixes=("langsmith.metadata.",),
    # `langsmith.trace.session_id` is no session: it is LangSmith's word for a project.
    keys=Keys(
        metadata=("langsmith.metadata",),
        vendor=("langsmith.metadata.ls_provider",),  # its `gen_ai.system` is a guess from the model's name
        parameter=("langsmith.metadata.*",),
        usage=("langsmith.usage_metadata",),
        tool_arguments=("gen_ai.prompt",),
        tool_result=("gen_ai.completion",),
    ),
)
