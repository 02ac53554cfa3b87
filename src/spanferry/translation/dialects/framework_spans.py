"""Reads what an agent's or a chain's span says about the steps around it."""

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Message
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import FrameworkFacts
from spanferry.model.telemetry import Span, SpanKind
from spanferry.translation.dialects.dialect import SpanType
from spanferry.translation.dialects.model_calls import MODEL_CALL_READERS, new_model_call
from spanferry.translation.dialects.outcomes import read_outcome
from spanferry.translation.dialects.plans import ParsePlan
from spanferry.translation.dialects.requests import read_system_prompt
from spanferry.translation.dialects.shapes.bodies import read_langchain_response
from spanferry.translation.dialects.shapes.failed_results import find_failed_results, messages_in
from spanferry.translation.dialects.shapes.messages import read_messages
from spanferry.translation.dialects.shapes.provider_tools import find_provider_tools
from spanferry.translation.dialects.shapes.usage import add_usage
from spanferry.translation.dialects.tool_runs import new_tool_run
from spanferry.translation.dialects.values import as_bool, as_name, as_text, first_value

_LANGCHAIN_USAGE = '"usage_metadata": {'
_LONG_HISTORY = 15  # fewer messages do not reach the SDK's default limit of 128 attributes


def read_framework_facts(span: Span, plan: ParsePlan, span_type: SpanType) -> FrameworkFacts | None:
    if plan.facts and (own := plan.facts(span)):
        return own
    if span_type is SpanType.TOOL_PHASE:
        phase = new_tool_run(span, plan)
        read_outcome(phase, span, plan, has_result=False)
        return FrameworkFacts(tool_phase=phase) if phase.failure else None
    is_agent = span_type is SpanType.AGENT
    facts = FrameworkFacts(is_agent, prompt=read_user_prompt(span, plan) if plan.keys.user_prompt else None)
    if is_agent and plan.keys.system:
        facts.system = read_system_prompt(new_model_call(span, plan, None), span, plan)
    if is_agent and span.kind == SpanKind.CLIENT and not plan.still_open:
        facts.hosted_call = _read_hosted_call(span, plan)
    # Libraries record any span's input and output under the keys that they use for a tool's.
    output = span.attributes[plan.keys.tool_result[0]] if plan.keys.tool_result else None
    if isinstance(output, str):
        facts.failed_results = find_failed_results(output)
        if output.count(_LANGCHAIN_USAGE) == 1:
            facts.reply = _read_reply(span, plan, output)
    facts.failed_results += _refusals(span)
    return facts if is_agent or facts.reply or facts.failed_results else None


def read_user_prompt(span: Span, plan: ParsePlan) -> Message | None:
    text = first_value(span.attributes, plan.keys.user_prompt, as_text)
    return Message("user", text) if text else None


def _refusals(span: Span) -> list[Message]:
    """Return the tool calls that Pydantic AI's events show a person to have refused, without their text."""
    decisions = [event.attributes for event in span.events if event.name == "pydantic_ai.approval.decision"]
    return [
        Message("tool", None, tool_call_id=as_name(each.get("gen_ai.tool.call.id")), outcome=Outcome.REFUSED)
        for each in decisions
        if as_bool(each.get("pydantic_ai.approval.approved")) is False
    ]


def _read_hosted_call(span: Span, plan: ParsePlan) -> ModelCall | None:
    if not (plan.keys.input_tokens or plan.keys.output_tokens or plan.keys.usage):
        return None
    call = new_model_call(span, plan, None)
    for read in MODEL_CALL_READERS:
        read(call, span, plan)
    return call if call.input_tokens or call.output_tokens else None


def _read_reply(span: Span, plan: ParsePlan, output: str) -> ModelCall | None:
    """Return the call of a node of LangGraph that adds one message to the state, which is the reply."""
    messages = messages_in(output)
    if len(messages) != 1:
        return None
    response = read_langchain_response({"generations": [{"message": messages[0]}]}, with_choices=True)
    call = new_model_call(span, plan, None)
    call.choices, call.finish_reason = response.choices, response.finish_reason
    call.response_id, call.response_model = response.id, response.model
    call.provider_tools = find_provider_tools(messages[0])
    call.outcome = Outcome.CACHED if response.is_cached else Outcome.SUCCEEDED
    call.messages = _long_history(span, plan) if plan.flattens_messages else []
    add_usage(call, response.usage or {})
    return call


def _long_history(span: Span, plan: ParsePlan) -> list[Message]:
    state = span.attributes[plan.keys.tool_arguments[0]] if plan.keys.tool_arguments else None
    is_long = isinstance(state, str) and state.count('"content"') >= _LONG_HISTORY
    return read_messages(messages_in(state)) if is_long else []
