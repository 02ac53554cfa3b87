"""The dialect of Langfuse's SDKs for Python and JavaScript."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load_any


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    """Decode a streamed answer. Early releases of version 3 write a JSON string, and no finish reason."""
    if call.choices and not call.finish_reason and "langfuse.observation.completion_start_time" in attributes:
        reply = call.choices[0].message
        is_whole_output = reply.content == attributes.get("langfuse.observation.output")
        if is_whole_output and isinstance(text := load_any(reply.content), str):
            reply.content = text


DIALECT = Dialect(
    name="langfuse",
    key_prefixes=("langfuse.",),
    span_types={
        "langfuse.observation.type": {
            "generation": SpanType.CALL,
            "embedding": SpanType.EMBEDDING,
            "tool": SpanType.TOOL,
            "agent": SpanType.AGENT,
            "span": SpanType.GENERIC,
            **dict.fromkeys(("chain", "retriever", "evaluator", "guardrail", "event"), SpanType.CHAIN),
        }
    },
    content_switch="leave capture_input and capture_output on, "
    "and LANGFUSE_OBSERVE_DECORATOR_IO_CAPTURE_ENABLED unset",
    names_agent_spans=True,
    postprocess=_postprocess,
    metadata_prefixes=("langfuse.observation.metadata.", "langfuse.trace.metadata."),
    keys=KeyTable(
        session=("langfuse.session.id",),
        user=("langfuse.user.id",),
        metadata=("langfuse.observation.metadata", "langfuse.trace.metadata"),
        prompt_name=("langfuse.observation.prompt.name", "langfuse.prompt.name"),
        response_model=("langfuse.observation.model.name", "langfuse.observation.model"),
        parameters=("langfuse.observation.model.parameters",),
        request=("langfuse.observation.input",),
        response=("langfuse.observation.output",),
        finish_reason=("langfuse.observation.metadata.finish_reason",),
        usage=("langfuse.observation.usage_details",),
        tool_arguments=("langfuse.observation.input",),
        tool_result=("langfuse.observation.output",),
        outcome=("langfuse.observation.level",),
        error_message=("langfuse.observation.status_message",),
    ),
)
