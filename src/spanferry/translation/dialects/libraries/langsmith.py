"""The dialect of LangSmith's OTLP export.

A run's inputs and outputs are in `gen_ai.prompt` and `gen_ai.completion`.
"""

from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType

DIALECT = Dialect(
    name="langsmith",
    key_prefixes=("langsmith.",),
    span_types={
        # It also gives prompts and retrievers the operations `chat` and `embeddings`, so this key decides.
        "langsmith.span.kind": {
            "llm": SpanType.CALL,
            "embedding": SpanType.EMBEDDING,
            "tool": SpanType.TOOL,
            **dict.fromkeys(("chain", "retriever", "prompt", "parser"), SpanType.CHAIN),
        }
    },
    content_switch="unset LANGSMITH_HIDE_INPUTS and LANGSMITH_HIDE_OUTPUTS",
    switch_scopes=("langsmith",),
    exceptions_are_final=True,
    result_envelope="output",
    metadata_prefixes=("langsmith.metadata.",),
    # `langsmith.trace.session_id` is not a session: it is LangSmith's word for a project.
    keys=KeyTable(
        metadata=("langsmith.metadata",),
        vendor=("langsmith.metadata.ls_provider",),  # its `gen_ai.system` is a guess from the model's name
        parameter=("langsmith.metadata.*",),
        usage=("langsmith.usage_metadata",),
        tool_arguments=("gen_ai.prompt",),
        tool_result=("gen_ai.completion",),
    ),
)
