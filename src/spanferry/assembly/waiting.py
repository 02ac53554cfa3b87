"""A trace whose spans wait for the rest."""

from typing import Any

import msgspec

from spanferry.assembly.prints import CallPrint
from spanferry.model.calls import ModelCall, ToolRun
from spanferry.model.observations import LogObservation, Observation


class WaitingTrace:
    __slots__ = (
        "first_arrival",
        "last_arrival",
        "logs",
        "prints",
        "rooted",
        "size",
        "spans",
        "start_ns",
        "trace_id",
    )

    def __init__(self, trace_id: str, now: int, start_ns: int, rooted: bool) -> None:
        self.trace_id = trace_id
        self.first_arrival = self.last_arrival = now
        self.start_ns = start_ns
        self.rooted = rooted
        self.spans: dict[str, Observation] = {}
        self.prints: dict[str, CallPrint] = {}
        self.logs: list[LogObservation] = []
        self.size = 0


def size_of(observation: Observation | LogObservation) -> int:
    """Roughly the bytes of memory that it holds."""
    step = observation.step if isinstance(observation, Observation) else observation.call
    size = 500 if observation.context is None or observation.context.prompt is None else 2000
    if isinstance(step, ModelCall):
        size += 1000 + 1000 * len(step.tools)
        for message in step.messages:
            content = message.content
            # One emoji makes every character of its text take four bytes.
            size += 150 + (content.__sizeof__() if isinstance(content, str) else _json_size(message))
        for choice in step.choices:
            size += 300 + _json_size(choice)
    elif isinstance(step, ToolRun):
        size += 500 + 2 * _json_size((step.arguments, step.result))
    return size


def _json_size(value: Any) -> int:
    return len(msgspec.json.encode(value))
