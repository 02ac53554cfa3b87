"""Pairs tool spans with the calls around them, and infers the runs that have no span."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.ids import derive_span_id
from spanferry.translation.correlation.pending_tools import (
    PendingToolCall,
    PendingToolCalls,
    ToolCallState,
    checksum_of,
)
from spanferry.translation.correlation.tool_results import (
    CarriedResult,
    carried_results,
    decoded_arguments,
    returned_value,
    with_call_ids,
)
from spanferry.translation.matching.fingerprints import CLOCK_SLACK_NS

_MAX_REMEMBERED_ARGUMENTS = 1000  # characters
_LOOK_BACK = 64
_role_of = attrgetter("role")


class ToolPairing:
    """One pass over the steps that leave together, in the order of their starts."""

    def __init__(self, pending_tools: PendingToolCalls) -> None:
        self._pending_tools = pending_tools
        self._opened: list[PendingToolCall] = []
        self._unasked: list[PendingToolCall] = []
        self.inferred: list[ToolRun] = []
        self.late: list[ToolRun] = []  # spans of runs that have been reported as inferred
        self.touched: set[str] = set()  # remembered traces whose pending_tools have changed

    def pair(self, steps: Iterable[ModelCall | ToolRun]) -> list[PendingToolCall]:
        """Return the new pending_tools that stay loose."""
        for step in steps:
            if isinstance(step, ToolRun):
                self._take_run(step)
                continue
            if "tool" in map(_role_of, step.messages):
                results = carried_results(step.messages)
                step.messages = with_call_ids(step.messages, results)
                for result in reversed(results):
                    self._take_result(step, result)
            if len(step.choices) > 1 or (step.choices and step.choices[0].message.tool_calls):
                self._take_requests(step)
        for lead in self._opened:
            if lead.state is ToolCallState.PAIRED:
                self._pending_tools.discard(lead)
            if lead.state is not ToolCallState.ASKED or len(str(lead.arguments)) > _MAX_REMEMBERED_ARGUMENTS:
                lead.arguments = None
            lead.asker = lead.run = None
        return [lead for lead in self._opened if lead.state is not ToolCallState.PAIRED]

    def _take_requests(self, call: ModelCall) -> None:
        requests = [asked for choice in call.choices for asked in choice.message.tool_calls or ()]
        for position, asked in enumerate(requests):
            name, arguments = asked.function.name, decoded_arguments(asked)
            checksum = checksum_of(arguments)
            ran = self._pending_tools.find(
                call.trace_id,
                call.origin.service,
                asked.id,
                name,
                checksum,
                lambda lead: lead.state is ToolCallState.RAN and _ran_for(lead, call),
            )
            if ran is None:
                lead = self._open(ToolCallState.ASKED, call, position, asked.id, name, checksum)
                lead.asker, lead.arguments = call, arguments
            else:
                self._advance(ran, ToolCallState.PAIRED)
                if ran.run is not None:
                    _fill_request(ran.run, asked.id, name, arguments)

    def _take_run(self, run: ToolRun) -> None:
        checksum = checksum_of(run.arguments)
        lead = self._pending_tools.find(
            run.trace_id,
            run.origin.service,
            run.call_id,
            run.name,
            checksum,
            lambda lead: _was_run_by(lead, run),
        )
        if lead is None:
            lead = self._open(ToolCallState.RAN, run, 0, run.call_id, run.name, checksum)
            lead.run = run
            self._unasked.append(lead)
        elif lead.state is ToolCallState.INFERRED and not lead.leaving_now:
            self.late.append(run)
            self._advance(lead, ToolCallState.PAIRED)
        else:
            if lead.run is not None:  # inferred a moment ago: the span started on another clock
                self.inferred.remove(lead.run)
            self._attach(lead, run)

    def _take_result(self, carrier: ModelCall, result: CarriedResult) -> None:
        asked, service = result.asked, carrier.origin.service
        call_id = result.message.tool_call_id or (asked.id if asked else None)
        if not (result.latest or (call_id and self._pending_tools.knows(service, call_id))):
            return
        arguments = decoded_arguments(asked) if asked else None
        lead = self._pending_tools.find(
            carrier.trace_id,
            service,
            call_id,
            asked.function.name if asked else result.message.name,
            checksum_of(arguments),
            lambda lead: (
                lead.state is not ToolCallState.INFERRED
                and lead.start_ns < carrier.start_ns
                and (result.latest or lead.call_id == call_id)
            ),
        )
        if lead is None:
            return
        content = returned_value(result.message)
        if lead.state is ToolCallState.ASKED and (renamed := self._renamed_run(lead, content)):
            self._attach(lead, renamed)
        if lead.state is ToolCallState.ASKED:
            self._infer(lead, carrier, lead.arguments if lead.arguments is not None else arguments, content)
            return
        if lead.run is not None:
            _fill_request(lead.run, call_id, lead.name, arguments)
            _fill_result(lead.run, content)
        self._advance(lead, ToolCallState.PAIRED)
        self._pending_tools.discard(lead)

    def _renamed_run(self, asked: PendingToolCall, result: Any) -> ToolRun | None:
        """A span that is named after its function, say, and not as the model knows the tool."""
        for lead in reversed(self._unasked[-_LOOK_BACK:]):
            run = lead.run
            if (
                lead.state is not ToolCallState.RAN
                or run is None
                or run.call_id
                or run.start_ns < asked.start_ns
            ):
                continue
            same_arguments = lead.checksum is not None and lead.checksum == asked.checksum
            if same_arguments or run.name is None or (result and run.result == result):
                self._advance(lead, ToolCallState.PAIRED)
                self._pending_tools.discard(lead)
                return run
        return None

    def _infer(self, lead: PendingToolCall, carrier: ModelCall, arguments: Any, result: Any) -> None:
        # If the asking call has left, its session may have closed, so the run goes with the carrier.
        beside = lead.asker or carrier
        run = ToolRun(
            trace_id=beside.trace_id,
            span_id=derive_span_id(lead.trace_id, lead.span_id, "tool", str(lead.position)),
            parent_id=beside.parent_id,
            start_ns=min(lead.end_ns, carrier.start_ns),
            end_ns=carrier.start_ns,
            context=beside.context,
            origin=beside.origin,
            name=lead.name,
            call_id=lead.call_id,
            arguments=arguments,
            result=result,
            inferred=True,
        )
        self.inferred.append(run)
        lead.end_ns = carrier.start_ns
        if lead.leaving_now:
            lead.run = run
        self._advance(lead, ToolCallState.INFERRED)

    def _attach(self, lead: PendingToolCall, run: ToolRun) -> None:
        _fill_request(run, lead.call_id, lead.name, lead.arguments)
        if not lead.leaving_now:
            self.touched.add(lead.trace_id)
            self._opened.append(lead)
        lead.state, lead.run = ToolCallState.PAIRED, run

    def _advance(self, lead: PendingToolCall, state: ToolCallState) -> None:
        lead.state = state
        if not lead.leaving_now:
            self.touched.add(lead.trace_id)
            if state is ToolCallState.PAIRED:
                self._pending_tools.discard(lead)

    def _open(
        self,
        state: ToolCallState,
        step: ModelCall | ToolRun,
        position: int,
        call_id: str | None,
        name: str | None,
        checksum: int | None,
    ) -> PendingToolCall:
        place = (step.trace_id, step.span_id, position, step.origin.service, step.start_ns, step.end_ns)
        lead = PendingToolCall(state, *place, call_id, name, checksum)
        self._pending_tools.add(lead)
        self._opened.append(lead)
        return lead


def _ran_for(ran: PendingToolCall, call: ModelCall) -> bool:
    """A run can be seen before its request only if the asking span was still open, or came late."""
    return ran.start_ns >= call.start_ns


def _was_run_by(lead: PendingToolCall, run: ToolRun) -> bool:
    if lead.state is ToolCallState.INFERRED:
        same_id = run.call_id is not None and run.call_id == lead.call_id
        return lead.start_ns <= run.start_ns <= lead.end_ns + (CLOCK_SLACK_NS if same_id else 0)
    return lead.state is ToolCallState.ASKED and lead.start_ns <= run.start_ns + CLOCK_SLACK_NS


def _fill_request(run: ToolRun, call_id: str | None, name: str | None, arguments: Any) -> None:
    run.call_id = run.call_id or call_id
    run.name = run.name or name
    own = run.arguments
    if isinstance(arguments, dict):
        # Some libraries record only a lone argument's value, or wrap it under a name of their own.
        if not isinstance(own, dict) or (arguments and own.keys().isdisjoint(arguments)):
            run.arguments = arguments
    elif own is None:
        run.arguments = arguments


def _fill_result(run: ToolRun, content: Any) -> None:
    cut = isinstance(run.result, str) and isinstance(content, str) and content.startswith(run.result)
    if run.failure is None and (run.result is None or cut):
        run.result = content
