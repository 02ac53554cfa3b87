"""Pairs tool spans with the calls around them, and infers the runs that have no span."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.ids import derive_span_id
from spanferry.translation.correlation.tool_results import (
    CarriedResult,
    carried_results,
    decoded_arguments,
    returned_value,
    with_call_ids,
)
from spanferry.translation.matching.fingerprints import CLOCK_SLACK_NS
from spanferry.translation.matching.pending_tools import (
    PendingToolCall,
    PendingToolCalls,
    ToolCallState,
    checksum_of,
)

_MAX_REMEMBERED_ARGUMENTS = 1000  # characters
_LOOK_BACK = 64
_role_of = attrgetter("role")


class ToolPairing:
    """One pass over the steps of a group of traces, in the order of their starts."""

    def __init__(self, pending_tools: PendingToolCalls) -> None:
        self._pending_tools = pending_tools
        self._opened: list[PendingToolCall] = []
        self._unasked: list[PendingToolCall] = []
        self.inferred: list[ToolRun] = []
        self.late: list[ToolRun] = []  # spans of runs that have been reported as inferred
        self.changed_traces: set[str] = set()  # remembered traces whose pending tool calls have changed

    def pair(self, steps: Iterable[ModelCall | ToolRun]) -> list[PendingToolCall]:
        """Return the new tool calls that are still pending afterwards."""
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
        for pending in self._opened:
            if pending.state is ToolCallState.PAIRED:
                self._pending_tools.discard(pending)
            if (
                pending.state is not ToolCallState.ASKED
                or len(str(pending.arguments)) > _MAX_REMEMBERED_ARGUMENTS
            ):
                pending.arguments = None
            pending.asking_call = pending.run = None
        return [pending for pending in self._opened if pending.state is not ToolCallState.PAIRED]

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
                lambda pending: pending.state is ToolCallState.RAN and _ran_for(pending, call),
            )
            if ran is None:
                pending = self._open(ToolCallState.ASKED, call, position, asked.id, name, checksum)
                pending.asking_call, pending.arguments = call, arguments
            else:
                self._set_state(ran, ToolCallState.PAIRED)
                if ran.run is not None:
                    _fill_request(ran.run, asked.id, name, arguments)

    def _take_run(self, run: ToolRun) -> None:
        checksum = checksum_of(run.arguments)
        pending = self._pending_tools.find(
            run.trace_id,
            run.origin.service,
            run.call_id,
            run.name,
            checksum,
            lambda pending: _was_run_by(pending, run),
        )
        if pending is None:
            pending = self._open(ToolCallState.RAN, run, 0, run.call_id, run.name, checksum)
            pending.run = run
            self._unasked.append(pending)
        elif pending.state is ToolCallState.INFERRED and not pending.is_in_group:
            self.late.append(run)
            self._set_state(pending, ToolCallState.PAIRED)
        else:
            if pending.run is not None:  # inferred a moment ago: the span started on another clock
                self.inferred.remove(pending.run)
            self._attach(pending, run)

    def _take_result(self, next_call: ModelCall, result: CarriedResult) -> None:
        asked, service = result.asked, next_call.origin.service
        call_id = result.message.tool_call_id or (asked.id if asked else None)
        if not (result.latest or (call_id and self._pending_tools.knows(service, call_id))):
            return
        arguments = decoded_arguments(asked) if asked else None
        pending = self._pending_tools.find(
            next_call.trace_id,
            service,
            call_id,
            asked.function.name if asked else result.message.name,
            checksum_of(arguments),
            lambda pending: (
                pending.state is not ToolCallState.INFERRED
                and pending.start_ns < next_call.start_ns
                and (result.latest or pending.call_id == call_id)
            ),
        )
        if pending is None:
            return
        content = returned_value(result.message)
        if pending.state is ToolCallState.ASKED and (renamed := self._renamed_run(pending, content)):
            self._attach(pending, renamed)
        if pending.state is ToolCallState.ASKED:
            self._infer(
                pending, next_call, pending.arguments if pending.arguments is not None else arguments, content
            )
            return
        if pending.run is not None:
            _fill_request(pending.run, call_id, pending.name, arguments)
            _fill_result(pending.run, content)
        self._set_state(pending, ToolCallState.PAIRED)
        self._pending_tools.discard(pending)

    def _renamed_run(self, asked: PendingToolCall, result: Any) -> ToolRun | None:
        """Return a run whose span has another name than the model used, such as its function's."""
        for pending in reversed(self._unasked[-_LOOK_BACK:]):
            run = pending.run
            if (
                pending.state is not ToolCallState.RAN
                or run is None
                or run.call_id
                or run.start_ns < asked.start_ns
            ):
                continue
            same_arguments = pending.checksum is not None and pending.checksum == asked.checksum
            if same_arguments or run.name is None or (result and run.result == result):
                self._set_state(pending, ToolCallState.PAIRED)
                self._pending_tools.discard(pending)
                return run
        return None

    def _infer(self, pending: PendingToolCall, next_call: ModelCall, arguments: Any, result: Any) -> None:
        # If the asking call has been released, its session may have closed, so the run goes with the next.
        beside = pending.asking_call or next_call
        run = ToolRun(
            trace_id=beside.trace_id,
            span_id=derive_span_id(pending.trace_id, pending.span_id, "tool", str(pending.position)),
            parent_id=beside.parent_id,
            start_ns=min(pending.end_ns, next_call.start_ns),
            end_ns=next_call.start_ns,
            context=beside.context,
            origin=beside.origin,
            name=pending.name,
            call_id=pending.call_id,
            arguments=arguments,
            result=result,
            inferred=True,
        )
        self.inferred.append(run)
        pending.end_ns = next_call.start_ns
        if pending.is_in_group:
            pending.run = run
        self._set_state(pending, ToolCallState.INFERRED)

    def _attach(self, pending: PendingToolCall, run: ToolRun) -> None:
        _fill_request(run, pending.call_id, pending.name, pending.arguments)
        if not pending.is_in_group:
            self.changed_traces.add(pending.trace_id)
            self._opened.append(pending)
        pending.state, pending.run = ToolCallState.PAIRED, run

    def _set_state(self, pending: PendingToolCall, state: ToolCallState) -> None:
        pending.state = state
        if not pending.is_in_group:
            self.changed_traces.add(pending.trace_id)
            if state is ToolCallState.PAIRED:
                self._pending_tools.discard(pending)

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
        pending = PendingToolCall(state, *place, call_id, name, checksum)
        self._pending_tools.add(pending)
        self._opened.append(pending)
        return pending


def _ran_for(ran: PendingToolCall, call: ModelCall) -> bool:
    """Whether the call can have asked for the run, which comes first only if the call's span came late."""
    return ran.start_ns >= call.start_ns


def _was_run_by(pending: PendingToolCall, run: ToolRun) -> bool:
    if pending.state is ToolCallState.INFERRED:
        same_id = run.call_id is not None and run.call_id == pending.call_id
        return pending.start_ns <= run.start_ns <= pending.end_ns + (CLOCK_SLACK_NS if same_id else 0)
    return pending.state is ToolCallState.ASKED and pending.start_ns <= run.start_ns + CLOCK_SLACK_NS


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
