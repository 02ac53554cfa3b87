"""The tool requests that have no run yet, and the runs that have no request yet, across all traces."""

from collections.abc import Callable, Hashable
from enum import IntEnum
from itertools import islice
from typing import Any
from zlib import crc32

import msgspec

from spanferry.model.calls import ModelCall, ToolRun

_LOOK_BACK = 64
_canonical = msgspec.json.Encoder(order="sorted").encode


class ToolCallState(IntEnum):
    """The state of a pending tool call. The numbers are stored."""

    ASKED = 0  # a call asked for it, and nothing shows yet that it ran
    INFERRED = 1  # it was reported without a span, so a span that comes now is a late duplicate
    RAN = 2  # a span shows it, and no call has asked for it yet
    PAIRED = 3  # it has both a request and a span


class PendingToolCall(msgspec.Struct, eq=False, gc=False):
    """A model's request for a tool, or a tool's span, that waits to be paired with the other."""

    state: ToolCallState
    trace_id: str
    span_id: str  # of the asking call, or of the run
    position: int  # among the call's requests
    service: str | None
    start_ns: int
    end_ns: int
    call_id: str | None
    name: str | None
    checksum: int | None  # of the arguments
    # Content is never stored, and the steps are held only until they are released.
    arguments: Any = None
    asking_call: ModelCall | None = None
    run: ToolRun | None = None

    @property
    def is_in_group(self) -> bool:
        """Whether its step is in the group of traces that is being released."""
        return self.asking_call is not None or self.run is not None


def checksum_of(arguments: Any) -> int | None:
    return crc32(_canonical(arguments)) if arguments and isinstance(arguments, dict) else None


def _keys(service: str | None, call_id: str | None, name: str | None, checksum: int | None) -> list[Hashable]:
    keys: list[Hashable] = [(service, call_id)] if call_id else []
    if checksum is not None:
        keys.append((service, name, checksum))
    keys.append((service, name, None))
    return keys


class PendingToolCalls:
    """An index of pending tool calls, by call id, by name and arguments, and by name."""

    def __init__(self) -> None:
        self._by_key: dict[Hashable, dict[PendingToolCall, None]] = {}

    def add(self, pending: PendingToolCall) -> None:
        for key in _keys(pending.service, pending.call_id, pending.name, pending.checksum):
            self._by_key.setdefault(key, {})[pending] = None

    def discard(self, pending: PendingToolCall) -> None:
        for key in _keys(pending.service, pending.call_id, pending.name, pending.checksum):
            if (indexed := self._by_key.get(key)) is not None:
                indexed.pop(pending, None)
                if not indexed:
                    del self._by_key[key]

    def knows(self, service: str | None, call_id: str) -> bool:
        return (service, call_id) in self._by_key

    def find(
        self,
        trace_id: str,
        service: str | None,
        call_id: str | None,
        name: str | None,
        checksum: int | None,
        accepts: Callable[[PendingToolCall], bool],
    ) -> PendingToolCall | None:
        """Return the newest that is accepted, by the strongest key. Those of the same trace come first."""
        foreign = None
        for key in _keys(service, call_id, name, checksum):
            for pending in islice(reversed(self._by_key.get(key, {})), _LOOK_BACK):
                if (call_id and pending.call_id and call_id != pending.call_id) or not accepts(pending):
                    continue
                if pending.is_in_group or pending.trace_id == trace_id:
                    return pending
                if foreign is None and _is_proved(pending, call_id, name, checksum):
                    foreign = pending
        return foreign


def _is_proved(pending: PendingToolCall, call_id: str | None, name: str | None, checksum: int | None) -> bool:
    """Whether a match in another trace holds. A name is too little, and some providers reuse their ids."""
    if name and pending.name and name != pending.name:
        return False
    if checksum is not None and pending.checksum is not None:
        return checksum == pending.checksum
    return bool(call_id and pending.call_id) or checksum == pending.checksum
