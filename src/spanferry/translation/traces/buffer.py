"""A trace whose spans wait for the rest."""

import msgspec
from msgspec.structs import replace

from spanferry.model.calls import ModelCall
from spanferry.model.parsed import ParsedLog, ParsedSpan
from spanferry.translation.matching.fingerprints import CallFingerprint

_PARSED = 4  # about how many bytes of dicts and lists a byte of JSON becomes

_encode = msgspec.json.Encoder().encode


class BufferedTrace:
    __slots__ = (
        "arrivals",
        "ended",
        "first_arrival",
        "has_news",
        "is_part",
        "last_arrival",
        "logs",
        "next_look",
        "fingerprints",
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
        self.spans: dict[str, ParsedSpan] = {}
        self.fingerprints: dict[str, CallFingerprint] = {}
        self.logs: list[ParsedLog] = []
        self.size = 0
        self.ended = 0  # of its spans
        self.has_news = False  # it holds a step, a context or a record, unlike most traces
        self.is_part = False  # it is only some steps of a trace that goes on waiting
        # While the exporter reports open spans of it: when each step came, and when to release some early.
        self.arrivals: dict[str, int] = {}
        self.next_look: int | None = None

    def part(self, step_ids: set[str]) -> "BufferedTrace":
        """Return these steps as a trace of their own, with the other spans only for their context."""
        part = BufferedTrace(self.trace_id, self.first_arrival, self.start_ns, rooted=False)
        part.spans = {id_: span if id_ in step_ids else _outline(span) for id_, span in self.spans.items()}
        part.fingerprints = {id_: call for id_, call in self.fingerprints.items() if id_ in step_ids}
        part.logs = [record for record in self.logs if record.span_id in step_ids]
        part.ended, part.has_news, part.is_part = len(step_ids), True, True
        part.size = sum([size_of(self.spans[id_]) - size_of(_outline(self.spans[id_])) for id_ in step_ids])
        part.size += sum(map(size_of, part.logs))
        return part

    def remove(self, part: "BufferedTrace") -> None:
        """Keep only the context of a part's steps, for the spans that are still to come below them."""
        step_ids = {id_ for id_, span in part.spans.items() if span.step is not None}
        for id_ in step_ids:
            self.spans[id_] = _outline(self.spans[id_])
            self.fingerprints.pop(id_, None)
            self.arrivals.pop(id_, None)
        self.logs = [record for record in self.logs if record.span_id not in step_ids]
        self.ended -= part.ended
        self.size -= part.size


def _outline(span: ParsedSpan) -> ParsedSpan:
    return span if span.step is None else replace(span, step=None, size=0)


def size_of(observation: ParsedSpan | ParsedLog) -> int:
    """Roughly the bytes of memory that it holds."""
    if observation.size:
        return observation.size
    step = observation.step if isinstance(observation, ParsedSpan) else observation.call
    size, context = 500, observation.context
    if isinstance(observation, ParsedSpan):
        size += len(observation.name)
    if context is not None and (context.prompt or context.passed_through):
        size += 500 + _PARSED * len(_encode(context))
    if isinstance(step, ModelCall):
        size += 1200 + 150 * len(step.messages) + _text_size(_encode(step.choices))
        if step.tools or step.parameters or step.failure:
            size += _PARSED * len(_encode((step.tools, step.parameters, step.failure)))
        for message in step.messages:
            content = message.content
            is_plain = type(content) is str and not (message.tool_calls or message.reasoning_content)
            # One emoji makes every character of its text take four bytes.
            size += content.__sizeof__() if is_plain else _text_size(_encode(message))
    elif step is not None:
        size += 500 + _PARSED * len(_encode((step.arguments, step.result, step.failure)))
    observation.size = size
    return size


def _text_size(encoded: bytes) -> int:
    return len(encoded) if encoded.isascii() else 4 * len(encoded)
