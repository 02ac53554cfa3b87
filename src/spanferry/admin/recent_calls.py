"""Keeps the latest calls and their payloads for the status page."""

import threading
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from spanferry.model.calls import ModelCall
from spanferry.model.payloads import Payload

MAX_CALLS = 25
MAX_BYTES = 8 * 1024 * 1024
MAX_PAYLOAD_BYTES = 256 * 1024


class RecentCall(NamedTuple):
    """One call, with the payloads that were made of it for each destination."""

    number: int
    call: ModelCall
    payloads: Mapping[str, Sequence[Payload]]
    size: int


class RecentCalls:
    """A thread-safe list of the latest calls, bounded in both number and size."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # The fields of `RecentCall`, in plain tuples because `add` runs for every call.
        self._calls: deque[tuple[int, ModelCall, Mapping[str, Sequence[Payload]], int]] = deque()
        self._added = 0
        self._bytes = 0

    def add(self, call: ModelCall, payloads: Mapping[str, Sequence[Payload]]) -> None:
        size = 0
        for group in payloads.values():
            for payload in group:
                size += len(payload.body)
        if size > MAX_PAYLOAD_BYTES or not size:
            # The call's size is estimated by its payloads. If they are absent or truncated, drop its content.
            call = replace(call, messages=[], choices=[], tools=[], parameters={})
            payloads = {name: [_truncate(payload) for payload in group] for name, group in payloads.items()}
            size = sum(len(payload.body) for group in payloads.values() for payload in group)
        with self._lock:
            self._added += 1
            self._bytes += size
            self._calls.append((self._added, call, payloads, size))
            while len(self._calls) > MAX_CALLS or self._bytes > MAX_BYTES:
                self._bytes -= self._calls.popleft()[3]

    def latest(self) -> list[RecentCall]:
        """Return the calls, newest first."""
        with self._lock:
            return [RecentCall(*entry) for entry in reversed(self._calls)]


def _truncate(payload: Payload) -> Payload:
    return replace(payload, body=payload.body[:MAX_PAYLOAD_BYTES])
