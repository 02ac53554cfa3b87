"""Pairs tool spans and carried results with the requests for them, and infers the runs that have no span.

A span that an id or its arguments tie to one request is paired at once. Any other waits for the call that
carries the results, since those may tell, and is paired by its name only when nothing better is left.
"""

from collections import Counter
from collections.abc import Iterable
from functools import cache, partial
from operator import attrgetter

from msgspec.structs import replace

from spanferry.model.calls import ModelCall, ToolRun
from spanferry.translation.correlation.placing import PlacedStep
from spanferry.translation.correlation.run_builder import fill_request, fill_result, inferred_run
from spanferry.translation.matching import tool_search
from spanferry.translation.matching.fingerprints import history_hashes
from spanferry.translation.matching.pending_tools import PendingToolCall, PendingToolCalls, ToolCallState
from spanferry.translation.matching.tool_results import (
    CarriedResult,
    carried_results,
    decoded_arguments,
    in_delivered_shape,
)

_role_of = attrgetter("role")


class ToolPairing:
    """One pass over the steps of a group of traces, in the order of their starts."""

    def __init__(self, pending: PendingToolCalls) -> None:
        self._pending = pending
        self.changed: list[PendingToolCall] = []  # some of these belong to traces that were released before
        self.opened: list[PendingToolCall] = []  # the new tool calls, to be remembered with their traces
        self.inferred: dict[str, ToolRun] = {}  # by span id
        self.late: list[ToolRun] = []  # spans of runs that have been reported as inferred
        self.ambiguous: list[ModelCall | ToolRun] = []  # steps whose request could not be told from another

    def pair(self, steps: Iterable[PlacedStep]) -> None:
        for placed in steps:
            if isinstance(step := placed.step, ToolRun):
                self._take_run(placed.tool_call(step.call_id, step.name, step.arguments), step)
                continue
            if "tool" in map(_role_of, step.messages):
                self._take_results(placed, step)
            self._take_requests(placed, step)
        if self.opened:
            self._pair_the_rest([tool for tool in self.opened if tool.state is ToolCallState.RAN])
        for tool in (*self.opened, *self.changed):
            tool.drop_content()

    def _take_requests(self, placed: PlacedStep, call: ModelCall) -> None:
        requests = [asked for choice in call.choices for asked in choice.message.tool_calls or ()]
        for position, asked in enumerate(requests):
            self._open(placed.request(position, asked))
        # A reply that was not recorded may have asked for tools.
        if call.messages and not (call.choices or call.failure):
            self._open(placed.request(0, None))

    def _take_run(self, ran: PendingToolCall, run: ToolRun) -> None:
        match = tool_search.request_for_run(ran, self._pending)
        if match and match.fit.is_proved and not match.rivals:
            self._join(match.tool, ran)
            return
        inference = tool_search.inference_for_run(ran, self._pending)
        if inference is None or (match and match.fit <= inference.fit):
            self._open(ran)
            return
        request = inference.tool
        if request.run and request.result:  # it was inferred a moment ago: the span started on another clock
            del self.inferred[request.run.span_id]
            fill_result(run, request.result)
        else:
            self.late.append(run)
        self._join(request, ran)

    def _take_results(self, placed: PlacedStep, call: ModelCall) -> None:
        results = carried_results(call.messages)
        requests = self._requests_of(results, placed, call)
        self._find_runs(requests, call)
        for request in requests:
            if request.state is ToolCallState.ASKED and request.is_answered:
                request.state, request.run = (
                    ToolCallState.INFERRED,
                    inferred_run(request, call, placed.home_trace_id),
                )
                self.inferred[request.run.span_id] = request.run
            request.end_ns = call.start_ns
            if request.run and request.result:
                fill_result(request.run, request.result)
        call.messages = in_delivered_shape(call.messages, results)

    def _requests_of(
        self, results: list[CarriedResult], placed: PlacedStep, call: ModelCall
    ) -> list[PendingToolCall]:
        """Return the requests that these results are the first to answer, the last first.

        One that only the history shows is not marked as answered: it may fill a span, but proves no run.
        """
        hashes, requests = cache(partial(history_hashes, call.messages)), list[PendingToolCall]()
        for result in reversed(results):
            if not (result.latest or self._pending.unanswered.count_id(call.origin.service, result.call_id)):
                continue
            carried = placed.tool_call(
                result.call_id, result.name, result.asked and decoded_arguments(result.asked)
            )
            history_hash = partial(lambda turn: hashes()[turn], result.turn)
            match = tool_search.request_for_result(carried, self._pending, history_hash, is_new=result.latest)
            if match and not match.tool.is_answered:
                if match.is_ambiguous:
                    self.ambiguous.append(call)
                else:
                    requests.append(self._answer(match.tool, carried, result))
            elif result.latest and (match is None or self._is_asked_again(match.tool, carried)):
                requests.append(self._request_in_history(carried, result, position=len(requests)))
        return requests

    def _is_asked_again(self, answered: PendingToolCall, carried: PendingToolCall) -> bool:
        """Whether a call whose reply was lost had the result's history after this request was answered."""
        cut = tool_search.cut_off_request(carried, self._pending)
        return cut is not None and cut.start_ns > answered.end_ns

    def _request_in_history(
        self, carried: PendingToolCall, result: CarriedResult, position: int
    ) -> PendingToolCall:
        if carried.name and (cut := tool_search.cut_off_request(carried, self._pending)):
            request = replace(
                cut, position=position, call_id=carried.call_id, name=carried.name, checksum=carried.checksum
            )
            self._open(request)
            return self._answer(request, carried, result)
        return replace(carried, start_ns=0, result=result)

    def _answer(
        self, request: PendingToolCall, carried: PendingToolCall, result: CarriedResult
    ) -> PendingToolCall:
        self._pending.mark_answered(request)
        self.changed.append(request)
        request.result = result
        if request.arguments is None:  # they are not stored, and large ones are not kept
            request.arguments = carried.arguments
        return request

    def _find_runs(self, requests: list[PendingToolCall], next_call: ModelCall) -> None:
        """Pair the requests that have no span with those that ran before the next call."""
        for needs_proof in (True, False):
            requests = [each for each in requests if each.state is ToolCallState.ASKED]
            variants = Counter(name for name, _ in {(each.name, each.checksum) for each in requests})
            for request in requests:
                match = tool_search.run_for_request(request, self._pending, next_call.start_ns)
                if match and not match.is_ambiguous and (match.fit.is_proved or not needs_proof):
                    self._join(
                        request, match.tool, is_guess=not match.fit.is_proved and variants[request.name] > 1
                    )

    def _pair_the_rest(self, runs: list[PendingToolCall]) -> None:
        """Pair the spans whose results no call has carried yet, the last first."""
        for needs_proof in (True, False):
            for ran in reversed(runs):
                match = (
                    tool_search.request_for_run(ran, self._pending)
                    if ran.state is ToolCallState.RAN
                    else None
                )
                if match is None or (needs_proof and not match.fit.is_proved):
                    continue
                is_guess = match.is_ambiguous or any(
                    each.checksum != match.tool.checksum for each in match.rivals
                )
                if not is_guess:
                    self._join(match.tool, ran)
                elif ran.run is not None and not needs_proof:
                    self.ambiguous.append(ran.run)  # both stay pending, as the result may yet tell

    def _join(self, request: PendingToolCall, ran: PendingToolCall, *, is_guess: bool = False) -> None:
        """Note that the request has a span, so that no run is inferred, and fill the span's gaps from it."""
        self._pending.runs.discard(ran)
        self.changed += (request, ran)
        request.state = ran.state = ToolCallState.PAIRED
        request.run = run = ran.run
        if run and is_guess and (run.arguments is not None or run.result is not None or run.failure):
            self.ambiguous.append(run)  # another request's arguments or result would contradict its own
            request.run = None
        elif run:
            fill_request(run, request)

    def _open(self, tool: PendingToolCall) -> None:
        self._pending.add(tool)
        self.opened.append(tool)
