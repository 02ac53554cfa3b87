"""The tool requests that have no run yet, and the runs that have no request yet, across all traces."""

from collections.abc import Hashable, Iterator
from enum import IntEnum
from itertools import islice
from typing import Any
from zlib import crc32

import msgspec

from spanferry.model.calls import Context, ToolRun
from spanferry.translation.matching.owners import NOBODY, Owner
from spanferry.translation.matching.tool_results import CarriedResult

_LOOK_BACK = 64
_MAX_REMEMBERED_ARGUMENTS = 1000  # characters
_canonical = msgspec.json.Encoder(order="sorted").encode


class ToolCallState(IntEnum):
    """The state of a pending tool call. The numbers are stored."""

    ASKED = 0  # a call asked for it, and nothing shows yet that it ran
    INFERRED = 1  # it was reported without a span, so a span that comes now is a late duplicate
    RAN = 2  # a span shows it, and no call has asked for it yet
    PAIRED = 3  # it has both a request and a span


class PendingToolCall(msgspec.Struct, kw_only=True, eq=False, gc=False):
    """A model's request for a tool, or a tool's span, that waits to be paired with the other."""

    state: ToolCallState
    trace_id: str
    span_id: str  # of the asking call, or of the run
    position: int = 0  # among the call's requests
    home_trace_id: str  # that of its step's outermost span, which holds the rest of the agent's run
    service: str | None
    owner: Owner = NOBODY
    start_ns: int
    end_ns: int  # of an answered request, the start of the call that carried its result
    call_id: str | None
    name: str | None
    checksum: int | None  # of the arguments
    history_hash: int | None = None  # of the asking call
    # The rest is not stored.
    is_answered: bool = False  # a later call has carried its result
    arguments: Any = None
    parent_id: str | None = None
    context: Context | None = None
    # These are held only while their group of traces is being released.
    run: ToolRun | None = None
    result: CarriedResult | None = None

    def drop_content(self) -> None:
        """Keep only what a later group of traces needs, and is small."""
        self.run = self.result = None
        if self.state is not ToolCallState.ASKED or len(str(self.arguments)) > _MAX_REMEMBERED_ARGUMENTS:
            self.arguments = None
        if (context := self.context) and (context.prompt or context.passed_through):
            self.context = msgspec.structs.replace(context, prompt=None, passed_through=None)


def checksum_of(arguments: Any) -> int | None:
    return crc32(_canonical(arguments)) if arguments and isinstance(arguments, dict) else None


def _keys(tool: PendingToolCall) -> Iterator[Hashable]:
    """Yield what a tool call is found by, with the key that usually finds the fewest first."""
    if tool.call_id:
        yield tool.service, tool.call_id
    yield tool.service, tool.name, tool.checksum
    yield tool.home_trace_id
    if tool.owner.session is not None:
        yield tool.owner.session
    if tool.history_hash is not None:
        yield (tool.history_hash,)


class ToolIndex:
    """An index of tool calls, by call id, by name and arguments, by trace, by session and by history."""

    def __init__(self) -> None:
        self._by_key: dict[Hashable, dict[PendingToolCall, None]] = {}

    def add(self, tool: PendingToolCall) -> None:
        for key in _keys(tool):
            self._by_key.setdefault(key, {})[tool] = None

    def discard(self, tool: PendingToolCall) -> None:
        for key in _keys(tool):
            if (indexed := self._by_key.get(key)) is not None:
                indexed.pop(tool, None)
                if not indexed:
                    del self._by_key[key]

    def count_id(self, service: str | None, call_id: str | None) -> int:
        return len(self._by_key.get((service, call_id), ()))

    def alike(self, tool: PendingToolCall) -> Iterator[Iterator[PendingToolCall]]:
        """Yield the newest tool calls under each of this one's keys."""
        for key in _keys(tool):
            if indexed := self._by_key.get(key):
                yield islice(reversed(indexed), _LOOK_BACK)


class PendingToolCalls:
    """The tool calls of all recent traces, each in one of three indexes."""

    def __init__(self) -> None:
        self.runs = ToolIndex()  # that no request has been paired with
        self.unanswered = ToolIndex()  # requests
        self.answered = ToolIndex()  # kept so that a result which is carried again is not taken for another's

    def add(self, tool: PendingToolCall) -> None:
        self._index_of(tool).add(tool)

    def discard(self, tool: PendingToolCall) -> None:
        self._index_of(tool).discard(tool)

    def mark_answered(self, request: PendingToolCall) -> None:
        self.unanswered.discard(request)
        request.is_answered = True
        self.answered.add(request)

    def _index_of(self, tool: PendingToolCall) -> ToolIndex:
        if tool.state is ToolCallState.RAN:
            return self.runs
        return self.answered if tool.is_answered else self.unanswered
