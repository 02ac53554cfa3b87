"""Langfuse's SDKs for Python and JavaScript."""

from spanferry.model.calls import ModelCall
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, Keys, Kind
from spanferry.translation.dialects.embedded_json import load_any


def _amend(call: ModelCall, attributes: Attributes) -> None:
    """Early releases of version 3 write a streamed answer as a JSON string, and no finish reason."""
    if call.choices and not call.finish_reason and "langfuse.observation.completion_start_time" in attributes:
        reply = call.choices[0].message
        is_whole_output = reply.content == attributes.get("langfuse.observation.output")
        if is_whole_output and isinstance(text := load_any(reply.content), str):
            reply.content = text


DIALECT = Dialect(
    name="langfuse",
    marks=("langfuse.",),
    kinds={
        "langfuse.observation.type": {
            "generation": Kind.CALL,
            "embedding": Kind.EMBEDDING,
            "tool": Kind.TOOL,
            "agent": Kind.AGENT,
            "span": Kind.TASK,
            **dict.fromkeys(("chain", "retriever", "evaluator", "guardrail", "event"), Kind.STEP),
        }
    },
    content_switch="leave capture_input and capture_output on, "
    "and LANGFUSE_OBSERVE_DECORATOR_IO_CAPTURE_ENABLED unset",
    names_agent_spans=True,
    amend=_amend,
    metadata_prefixes=("langfuse.observation.metadata.", "langfuse.trace.metadata."),
    keys=Keys(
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
