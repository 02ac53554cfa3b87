"""The loose ends of tool use: requests with no run yet, and runs with no request yet, across all traces."""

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
    """The numbers are stored."""

    ASKED = 0  # a call asked for it, and nothing shows yet that it ran
    INFERRED = 1  # it was reported without a span, so a span that comes now is a late duplicate
    RAN = 2  # a span shows it, and no call has asked for it yet
    PAIRED = 3  # it has both a request and a span


class PendingToolCall(msgspec.Struct, eq=False, gc=False):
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
    # Content is never stored, and the steps are only held until they leave.
    arguments: Any = None
    asker: ModelCall | None = None
    run: ToolRun | None = None

    @property
    def leaving_now(self) -> bool:
        return self.asker is not None or self.run is not None


def checksum_of(arguments: Any) -> int | None:
    return crc32(_canonical(arguments)) if arguments and isinstance(arguments, dict) else None


def _keys(service: str | None, call_id: str | None, name: str | None, checksum: int | None) -> list[Hashable]:
    keys: list[Hashable] = [(service, call_id)] if call_id else []
    if checksum is not None:
        keys.append((service, name, checksum))
    keys.append((service, name, None))
    return keys


class PendingToolCalls:
    def __init__(self) -> None:
        self._by_key: dict[Hashable, dict[PendingToolCall, None]] = {}

    def add(self, lead: PendingToolCall) -> None:
        for key in _keys(lead.service, lead.call_id, lead.name, lead.checksum):
            self._by_key.setdefault(key, {})[lead] = None

    def discard(self, lead: PendingToolCall) -> None:
        for key in _keys(lead.service, lead.call_id, lead.name, lead.checksum):
            if (pending_tools := self._by_key.get(key)) is not None:
                pending_tools.pop(lead, None)
                if not pending_tools:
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
        suits: Callable[[PendingToolCall], bool],
    ) -> PendingToolCall | None:
        """The newest lead that suits: by id, by name and arguments, or by name. Its own trace's first."""
        foreign = None
        for key in _keys(service, call_id, name, checksum):
            for lead in islice(reversed(self._by_key.get(key, {})), _LOOK_BACK):
                if (call_id and lead.call_id and call_id != lead.call_id) or not suits(lead):
                    continue
                if lead.leaving_now or lead.trace_id == trace_id:
                    return lead
                if foreign is None and _proved(lead, call_id, name, checksum):
                    foreign = lead
        return foreign


def _proved(lead: PendingToolCall, call_id: str | None, name: str | None, checksum: int | None) -> bool:
    """Another trace's lead needs more than a name, and some providers number their ids from zero."""
    if name and lead.name and name != lead.name:
        return False
    if checksum is not None and lead.checksum is not None:
        return checksum == lead.checksum
    return bool(call_id and lead.call_id) or checksum == lead.checksum
