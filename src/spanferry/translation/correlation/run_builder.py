"""Fills a tool run from the model calls around it, or makes it from them where it has no span."""

from spanferry.model.calls import Failure, ModelCall, ToolRun, inherit
from spanferry.model.ids import derive_span_id
from spanferry.model.outcomes import REFUSED, Outcome
from spanferry.translation.matching.pending_tools import PendingToolCall
from spanferry.translation.matching.tool_results import CarriedResult
from spanferry.translation.matching.tool_rules import is_form_of


def fill_request(run: ToolRun, request: PendingToolCall) -> None:
    run.call_id = run.call_id or request.call_id
    run.name = run.name or request.name
    if run.arguments is None or is_form_of(run.arguments, request.arguments):
        run.arguments = request.arguments


def fill_result(run: ToolRun, result: CarriedResult) -> None:
    value = result.value
    is_cut = isinstance(run.result, str) and isinstance(value, str) and value.startswith(run.result)
    if run.failure is None and (run.result is None or is_cut):
        run.result = value
    if outcome := result.outcome:
        failure = run.failure or Failure()
        is_refused = Outcome.REFUSED in (outcome, run.outcome)
        failure.message = failure.message or result.message.text or (REFUSED if is_refused else None)
        run.fail(failure, Outcome.REFUSED if is_refused else outcome)


def inferred_run(request: PendingToolCall, next_call: ModelCall, home_trace_id: str) -> ToolRun:
    """Return the run that took the time between the call that asked for it and the next."""
    run = ToolRun(
        trace_id=next_call.trace_id,
        span_id=derive_span_id(request.trace_id, request.span_id, "tool", str(request.position)),
        parent_id=next_call.parent_id,
        start_ns=min(request.end_ns, next_call.start_ns),
        end_ns=next_call.start_ns,
        context=next_call.context,
        origin=next_call.origin,
        name=request.name,
        call_id=request.call_id,
        arguments=request.arguments,
        inferred=True,
    )
    # If the request is in another trace, its session may have closed, so the run stays with the next call.
    if request.home_trace_id == home_trace_id and request.context:
        run.trace_id, run.parent_id = request.trace_id, request.parent_id
        run.context = inherit(request.context, run.context) or run.context
    return run


def provider_runs(call: ModelCall) -> list[ToolRun]:
    """Take the tools that the provider ran out of the call. Their times are unknown, so both are its end."""
    uses, call.provider_tools = call.provider_tools, []
    offered = [tool["function"]["name"] for tool in call.tools]
    return [
        ToolRun(
            trace_id=call.trace_id,
            span_id=derive_span_id(call.trace_id, call.span_id, "provider tool", str(position)),
            parent_id=call.span_id,
            start_ns=call.end_ns,
            end_ns=call.end_ns,
            outcome=Outcome.FAILED if use.failure else Outcome.SUCCEEDED,
            failure=use.failure,
            context=call.context,
            origin=call.origin,
            # The request may name a version of it, such as web_search_preview.
            name=min((name for name in offered if name.startswith(use.name)), key=len, default=use.name),
            call_id=use.call_id,
            arguments=use.arguments,
            result=use.result,
            by_provider=True,
        )
        for position, use in enumerate(uses)
    ]
