"""The rules that say which request a tool's span, or a tool's result in a later call, belongs to.

Call ids are not unique: some providers name every one `call_0`. So where the two are comes first.

| Not a pair, if                                                     | Recording                        |
|--------------------------------------------------------------------|----------------------------------|
| their users differ                                                 | run-goes-to-wrong-user           |
| in two traces, their sessions, services, names or call ids differ  | test_tool_runs.py                |
| in two traces, their arguments differ, unless session and id agree | openllmetry-responses-reused-ids |
| in two sessions or unrelated traces, only their names agree        | test_tool_runs.py                |
| their names differ, and no id, arguments or result agree           | langfuse-openai-parallel         |

| Of several, the best has, in this order | Recording                            |
|-----------------------------------------|--------------------------------------|
| the same trace, whatever its service    | tool-in-another-service-counts-twice |
| the same session                        | otel-openai-two-users-in-turn        |
| the same name                           | repeated-tool-call-id-swaps-results  |
| the same call id                        | paused-tool-counts-twice             |
| the same arguments, in any envelope     | tool-arguments-swapped               |
| the same result                         | openinference-agents-parallel        |
| the same history before the request     | test_tool_runs.py                    |
"""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

from spanferry.translation.matching.owners import differ, same
from spanferry.translation.matching.pending_tools import PendingToolCall

_MAX_DEPTH = 8
_NOT_LETTERS = re.compile(r"\\+[nrt]|\W")


class Place(IntEnum):
    """Where two sightings of a tool call are, from the nearest."""

    SAME_TRACE = 0
    SAME_SESSION = 1
    SAME_TRACE_OTHER_SESSION = 2  # two libraries may each have their own name for one session
    ELSEWHERE = 3


class Likeness(IntEnum):
    """How alike two values are, from the most."""

    SAME = 0
    PARTLY = 1
    UNKNOWN = 2
    DIFFERENT = 3


class ToolFit(NamedTuple):
    """How well a request fits a run or a result. Less is better."""

    place: Place
    name: Likeness
    call_id: Likeness
    arguments: Likeness
    result: Likeness
    history: Likeness

    @property
    def is_proved(self) -> bool:
        """Whether they have more in common than a name."""
        return Likeness.SAME in (self.call_id, self.arguments, self.result)

    @property
    def is_exact(self) -> bool:
        return self.call_id is Likeness.SAME and self.arguments is not Likeness.DIFFERENT


def fit_of(request: PendingToolCall, other: PendingToolCall) -> ToolFit | None:
    """Return how well the two fit, or None if they are no pair."""
    if (place := _place(request, other)) is None:
        return None
    call_id = _likeness(request.call_id, other.call_id)
    if call_id is Likeness.DIFFERENT and place in (Place.SAME_SESSION, Place.ELSEWHERE):
        return None
    fit = ToolFit(
        place,
        _likeness(request.name, other.name),
        call_id,
        _arguments_likeness(request, other),
        _result_likeness(request, other),
        _likeness(request.history_hash, other.history_hash),
    )
    return fit if _may_pair(fit, takes_nothing=request.checksum is None and other.checksum is None) else None


def is_form_of(own: Any, asked: Any) -> bool:
    """Whether a span's arguments are the request's in an envelope, by position, or printed as text."""
    if not isinstance(asked, dict) or (isinstance(own, dict) and not own.keys().isdisjoint(asked)):
        return False
    if isinstance(own, dict) and not asked:
        return False
    written = _letters(" ".join(_values(own)))
    return all(_letters(value) in written for value in _values(asked))


def _place(a: PendingToolCall, b: PendingToolCall) -> Place | None:
    if a.owner.is_other_user(b.owner):
        return None
    if a.home_trace_id == b.home_trace_id or a.trace_id == b.trace_id:
        return Place.SAME_TRACE_OTHER_SESSION if a.owner.is_other_session(b.owner) else Place.SAME_TRACE
    if a.service != b.service or a.owner.is_other_session(b.owner):
        return None
    return Place.SAME_SESSION if a.owner.is_same_session(b.owner) else Place.ELSEWHERE


def _may_pair(fit: ToolFit, *, takes_nothing: bool) -> bool:
    if fit.place is Place.SAME_TRACE_OTHER_SESSION and not fit.is_proved:
        return False
    if fit.place in (Place.SAME_TRACE, Place.SAME_TRACE_OTHER_SESSION):
        # A span may be named after its function, or have a framework's own id, but not both.
        return fit.name is not Likeness.DIFFERENT or (fit.is_proved and fit.call_id is not Likeness.DIFFERENT)
    if fit.name is Likeness.DIFFERENT:
        return False
    if fit.arguments is Likeness.DIFFERENT:  # a person may edit them before approving
        return fit.place is Place.SAME_SESSION and fit.call_id is Likeness.SAME
    is_enough = fit.name is Likeness.SAME and (fit.place is Place.SAME_SESSION or takes_nothing)
    return fit.is_proved or is_enough


def _likeness(a: object, b: object) -> Likeness:
    return Likeness.SAME if same(a, b) else Likeness.DIFFERENT if differ(a, b) else Likeness.UNKNOWN


def _arguments_likeness(request: PendingToolCall, other: PendingToolCall) -> Likeness:
    likeness = _likeness(request.checksum, other.checksum)
    if likeness is Likeness.SAME or not request.arguments or other.arguments is None:
        return likeness
    asked, own = sorted(_values(request.arguments)), sorted(_values(other.arguments))
    if asked and asked == own and is_form_of(other.arguments, request.arguments):
        return Likeness.SAME
    if set(asked) <= set(own) or is_form_of(other.arguments, request.arguments):  # as with default values
        return Likeness.PARTLY
    return Likeness.DIFFERENT if own else Likeness.UNKNOWN


def _result_likeness(request: PendingToolCall, other: PendingToolCall) -> Likeness:
    if request.result is None or other.run is None:
        return Likeness.UNKNOWN
    if request.result.outcome and other.run.failure:
        return Likeness.PARTLY
    if other.run.result is None:
        return Likeness.UNKNOWN
    return Likeness.SAME if request.result.is_value(other.run.result) else Likeness.DIFFERENT


def _letters(text: str) -> str:
    """Return what is left of a text however it was quoted, escaped or printed."""
    return _NOT_LETTERS.sub("", text).lower()


def _values(value: Any, depth: int = _MAX_DEPTH) -> Iterator[str]:
    if depth and isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _values(inner, depth - 1)
    elif value is not None:
        yield str(value)
