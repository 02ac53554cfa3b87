"""A trace whose spans wait for the rest."""

import msgspec

from spanferry.assembly.prints import CallPrint
from spanferry.model.calls import ModelCall
from spanferry.model.observations import LogObservation, Observation

_encode = msgspec.json.Encoder().encode


class WaitingTrace:
    __slots__ = (
        "ended",
        "first_arrival",
        "has_news",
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
        self.ended = 0  # of its spans
        self.has_news = False  # it holds a step, a context or a record, unlike most traces


def size_of(observation: Observation | LogObservation) -> int:
    """Roughly the bytes of memory that it holds."""
    if observation.size:
        return observation.size
    step = observation.step if isinstance(observation, Observation) else observation.call
    size = 500 if observation.context is None or observation.context.prompt is None else 2000
    if isinstance(step, ModelCall):
        size += 1200 + 1000 * len(step.tools) + 150 * len(step.messages) + len(_encode(step.choices))
        for message in step.messages:
            content = message.content
            # One emoji makes every character of its text take four bytes.
            size += content.__sizeof__() if type(content) is str else len(_encode(message))
    elif step is not None:
        size += 500 + 2 * len(_encode((step.arguments, step.result)))
    observation.size = size
    return size
