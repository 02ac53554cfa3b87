"""Reads a span whose type is known, as a model call, a tool run or a part of a framework."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from spanferry.model.calls import Context, ModelCall, Step, inherit
from spanferry.model.parsed import ParsedSpan
from spanferry.model.telemetry import Span
from spanferry.translation.dialects.contexts import read_agent_name
from spanferry.translation.dialects.dialect import SpanType
from spanferry.translation.dialects.framework_spans import read_framework_facts
from spanferry.translation.dialects.model_calls import MODEL_CALL_READERS, Operation, new_model_call
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.tool_runs import TOOL_RUN_READERS, new_tool_run

S = TypeVar("S", bound=Step)

CALL_TYPES: dict[str, Operation] = {
    SpanType.CALL: None,
    SpanType.PREPARATION: None,
    SpanType.CHAT: "chat",
    SpanType.COMPLETION: "completion",
    SpanType.EMBEDDING: "embedding",
}


def read_step(parsed: ParsedSpan, span: Span, plan: ParsePlan, span_type: SpanType) -> None:
    parsed.succeeded = span.succeeded
    if span_type in CALL_TYPES:
        call = _read_call(parsed, span, plan, CALL_TYPES[span_type])
        if span_type is SpanType.PREPARATION:
            _make_wrapper(parsed, call)
    elif span_type is SpanType.TOOL:
        parsed.step = run = new_tool_run(span, plan)
        parsed.explanation = run_readers(run, TOOL_RUN_READERS, span, plan)
    else:
        _read_framework_span(parsed, span, plan, span_type)
    if plan.links and parsed.step:
        parsed.links = plan.links(span.attributes)


def run_readers(
    step: S, readers: Iterable[Callable[[S, Span, ParsePlan], None]], span: Span, plan: ParsePlan
) -> str | None:
    """Run each reader, and return a remark if one raised.

    Readers accept any value, so an exception is our own bug. It must not cost the other fields.
    """
    fault = None
    for read in readers:
        try:
            read(step, span, plan)
        except Exception as error:
            fault = f"could not be read in full: {type(error).__name__} in {read.__name__}"
    return fault


def _read_call(parsed: ParsedSpan, span: Span, plan: ParsePlan, operation: Operation) -> ModelCall:
    parsed.step = call = new_model_call(span, plan, operation)
    parsed.explanation = run_readers(call, MODEL_CALL_READERS, span, plan)
    if (call.request_model or call.response_model) and not span.dropped_attributes:  # else keys are missing
        parsed.key_style = plan.key_style
    parsed.awaits_response = plan.may_start_stream and not call.has_response
    return call


def _read_framework_span(parsed: ParsedSpan, span: Span, plan: ParsePlan, span_type: SpanType) -> None:
    is_agent, keys = span_type is SpanType.AGENT, plan.keys
    if is_agent and (agent := read_agent_name(span, plan)):
        parsed.context = inherit(parsed.context, Context(agent=agent))
    if keys.request_model or keys.input_tokens or keys.usage:
        what = "an agent's span" if is_agent else "a framework's step"
        parsed.explanation = f"{what}, whose model and tokens are those of the calls below it"
    try:
        parsed.facts = read_framework_facts(span, plan, span_type)
    except Exception as error:  # as in `run_readers`
        parsed.explanation = f"could not be read in full: {type(error).__name__} in read_framework_facts"


def _make_wrapper(parsed: ParsedSpan, call: ModelCall) -> None:
    parsed.wrapper, parsed.explanation = True, "a framework's step that prepares a request, but sends none"
    call.input_tokens = call.output_tokens = call.cached_tokens = None
    call.cache_write_tokens = call.reasoning_tokens = call.finish_reason = None
    call.choices = []
