"""Looks among the pending tool calls for the one that belongs to a run, a result or a request."""

from collections.abc import Callable
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from spanferry.translation.matching.fingerprints import CLOCK_SLACK_NS
from spanferry.translation.matching.owners import differ, same
from spanferry.translation.matching.pending_tools import (
    PendingToolCall,
    PendingToolCalls,
    ToolCallState,
    ToolIndex,
)
from spanferry.translation.matching.tool_rules import Place, ToolFit, fit_of


class ToolMatch(NamedTuple):
    """The best candidate for a tool call, and the others that fit as well."""

    fit: ToolFit
    tool: PendingToolCall
    rivals: list[PendingToolCall]

    @property
    def is_ambiguous(self) -> bool:
        """Whether choosing would be a guess at whose tool call it is."""
        return self.fit.place is Place.ELSEWHERE and any(
            each.owner != self.tool.owner for each in self.rivals
        )


def request_for_run(ran: PendingToolCall, pending: PendingToolCalls) -> ToolMatch | None:
    def accepts(request: PendingToolCall) -> bool:
        is_open = request.state is ToolCallState.ASKED and request.name is not None
        return is_open and request.start_ns <= ran.start_ns + CLOCK_SLACK_NS

    return _best_match(ran, pending.unanswered, accepts)


def inference_for_run(ran: PendingToolCall, pending: PendingToolCalls) -> ToolMatch | None:
    """Return the request whose run was inferred, though this span shows it."""

    def accepts(request: PendingToolCall) -> bool:
        latest = request.end_ns + (CLOCK_SLACK_NS if same(ran.call_id, request.call_id) else 0)
        return request.state is ToolCallState.INFERRED and request.start_ns <= ran.start_ns <= latest

    return _best_match(ran, pending.answered, accepts)


def run_for_request(
    request: PendingToolCall, pending: PendingToolCalls, answered_ns: int
) -> ToolMatch | None:
    earliest, latest = request.start_ns - CLOCK_SLACK_NS, answered_ns + CLOCK_SLACK_NS
    return _best_match(request, pending.runs, lambda ran: earliest <= ran.start_ns <= latest)


def request_for_result(
    carried: PendingToolCall,
    pending: PendingToolCalls,
    history_hash: Callable[[], int | None],
    *,
    is_new: bool,
) -> ToolMatch | None:
    """Return the request that a result answers, which an earlier call may have answered already.

    A result is new if no turn of the assistant follows it. The history before it is hashed only if needed.
    """

    def accepts(request: PendingToolCall) -> bool:
        # Both are the model's own words, so unlike a span's they cannot differ.
        if differ(request.call_id, carried.call_id) or differ(request.name, carried.name):
            return False
        if not is_new and (request.call_id is None or differ(request.history_hash, carried.history_hash)):
            return False
        return request.name is not None and request.start_ns < carried.start_ns

    is_unseen = is_new and not pending.answered.count_id(carried.service, carried.call_id)
    match = _best_match(carried, pending.unanswered, accepts) if is_unseen else None
    if match and match.fit.place is Place.SAME_TRACE and match.fit.is_exact and not match.rivals:
        return match
    carried.history_hash = history_hash()
    # Of two that fit equally, a new result answers the open one, and an old result does not.
    indexes = (pending.unanswered, pending.answered) if is_new else (pending.answered, pending.unanswered)
    matches = filter(None, (_best_match(carried, index, accepts) for index in indexes))
    return min(matches, key=attrgetter("fit"), default=None)


def cut_off_request(carried: PendingToolCall, pending: PendingToolCalls) -> PendingToolCall | None:
    """Return what stands for the lost reply of the call that had the result's history."""

    def accepts(request: PendingToolCall) -> bool:
        is_own = (request.owner, request.service) == (carried.owner, carried.service)
        is_before = same(request.history_hash, carried.history_hash) and request.start_ns < carried.start_ns
        return request.name is None and is_own and is_before

    return next(filter(accepts, chain.from_iterable(pending.unanswered.alike(carried))), None)


def _best_match(
    tool: PendingToolCall, index: ToolIndex, accepts: Callable[[PendingToolCall], bool]
) -> ToolMatch | None:
    """Return the candidate that fits best. Of equals it is the newest: an older one may be stale."""
    fits: dict[PendingToolCall, ToolFit] = {}
    has_unique_id = index.count_id(tool.service, tool.call_id) == 1
    for candidates in index.alike(tool):
        for other in candidates:
            pair = (tool, other) if other.state is ToolCallState.RAN else (other, tool)
            if other not in fits and accepts(other) and (fit := fit_of(*pair)):
                fits[other] = fit
        if fits and _cannot_be_beaten(min(fits.values()), has_unique_id):
            break
    if not fits:
        return None
    best = min(fits.values())
    first, *rivals = (other for other, fit in fits.items() if fit == best)
    return ToolMatch(best, first, rivals)


def _cannot_be_beaten(fit: ToolFit, has_unique_id: bool) -> bool:
    return fit.is_exact and (has_unique_id or fit.place is Place.SAME_TRACE)
