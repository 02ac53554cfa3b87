"""Decides where a step belongs: its session, user and agent, and the trace of its agent's run."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from spanferry.model.calls import Context, ModelCall, ToolRun, inherit
from spanferry.model.messages import ToolCall
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.checkpoint import RecentTrace
from spanferry.translation.matching.owners import Owner, differ
from spanferry.translation.matching.pending_tools import PendingToolCall, ToolCallState, checksum_of
from spanferry.translation.matching.tool_results import decoded_arguments
from spanferry.translation.outputs import AssembledTrace


class PlacedStep(Struct, gc=False):
    """A step, with what its spans say about where it belongs."""

    step: ModelCall | ToolRun
    home_trace_id: str  # that of its outermost span
    owner: Owner
    history_hash: int | None = None

    def tool_call(self, call_id: str | None, name: str | None, arguments: Any) -> PendingToolCall:
        """Return a tool call as this step shows it."""
        step = self.step
        return PendingToolCall(
            state=ToolCallState.RAN if isinstance(step, ToolRun) else ToolCallState.ASKED,
            trace_id=step.trace_id,
            span_id=step.span_id,
            home_trace_id=self.home_trace_id,
            service=step.origin.service,
            owner=self.owner,
            start_ns=step.start_ns,
            end_ns=step.end_ns,
            call_id=call_id,
            name=name,
            checksum=checksum_of(arguments),
            arguments=arguments,
            run=step if isinstance(step, ToolRun) else None,
        )

    def request(self, position: int, asked: ToolCall | None) -> PendingToolCall:
        """Return one of the call's requests, or a nameless one that stands for a reply that was cut off."""
        named = (asked.id, asked.function.name, decoded_arguments(asked)) if asked else (None, None, None)
        request = self.tool_call(*named)
        request.position, request.history_hash = position, self.history_hash
        request.parent_id, request.context = self.step.parent_id, self.step.context
        return request


def trace_context(
    trace: AssembledTrace, earlier: RecentTrace, mask: Callable[[Context], Context]
) -> Context | None:
    """Return what holds for the whole trace, given what its spans that were released earlier named."""
    if earlier.context is None:
        return trace.context
    masked = mask(trace.context) if trace.context else Context()
    if trace.is_shared or _name_other_people(masked, earlier.context):
        trace.is_shared = True
        return earlier.context if earlier.rooted else trace.context if trace.rooted else None
    return inherit(earlier.context, trace.context)


def step_context(spans: Sequence[ParsedSpan], traces: Mapping[str, AssembledTrace]) -> Context:
    """Return a new context from a step's spans, the innermost first.

    What any of them says itself beats what another inherits, and that beats the rest of their traces.
    """
    found = None
    for span in spans if len(spans) > 1 else ():
        found = inherit(found, span.context)
    for span in spans:
        found = inherit(found, traces[span.trace_id].step_spans[span.span_id].context)
    context = replace(found) if found else Context()
    for span in spans:
        if around := traces[span.trace_id].context:
            context.session_id = context.session_id or around.session_id
            context.user_id = context.user_id or around.user_id
            context.agent = context.agent or around.agent
    return context


def _name_other_people(a: Context, b: Context) -> bool:
    return differ(a.session_id, b.session_id) or differ(a.user_id, b.user_id)
