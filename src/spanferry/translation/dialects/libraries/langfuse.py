"""The dialect of Langfuse's SDKs for Python and JavaScript."""

from spanferry.model.calls import ModelCall
from spanferry.model.outcomes import Outcome
from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.dialect import Dialect, KeyTable, SpanType
from spanferry.translation.dialects.embedded_json import load, load_any
from spanferry.translation.dialects.shapes.usage import is_cache_hit
from spanferry.translation.dialects.values import as_dict

_USAGE = "langfuse.observation.usage_details"
_STREAM_START = "langfuse.observation.completion_start_time"
_FROM_LANGCHAIN = "langfuse.observation.metadata.ls_model_type"


def _postprocess(call: ModelCall, attributes: Attributes) -> None:
    if _STREAM_START in attributes:
        _correct_stream(call, attributes)
    if _FROM_LANGCHAIN in attributes and is_cache_hit(as_dict(load(attributes.get(_USAGE)))):
        call.outcome = Outcome.CACHED


def _correct_stream(call: ModelCall, attributes: Attributes) -> None:
    if call.failure and not call.failure.message:  # it keeps an exception's text, and GeneratorExit has none
        call.outcome, call.failure = Outcome.ABANDONED, None
    if call.choices and not call.finish_reason:  # early releases of version 3 write a JSON string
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
    switch_scopes=("langfuse",),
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
        first_token_time=(_STREAM_START,),
        usage=(_USAGE,),
        tool_arguments=("langfuse.observation.input",),
        tool_result=("langfuse.observation.output",),
        outcome=("langfuse.observation.level",),
        error_message=("langfuse.observation.status_message",),
    ),
)
