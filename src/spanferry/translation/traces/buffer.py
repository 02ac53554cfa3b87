"""The spans of one trace while they wait for the rest, and the memory that they take."""

import msgspec
from msgspec.structs import replace

from spanferry.model.calls import ModelCall
from spanferry.model.parsed import Parsed, ParsedLog, ParsedSpan
from spanferry.settings.processors import AssemblySettings
from spanferry.translation.matching.fingerprints import CallFingerprint
from spanferry.translation.traces.released_traces import ReleasedPart

_PARSED = 4  # about how many bytes of dicts and lists a byte of JSON becomes
_encode = msgspec.json.Encoder().encode


class BufferUsage:
    """The amount that a stage holds, against the limits `max_waiting_spans` and `max_waiting_size`."""

    def __init__(self, settings: AssemblySettings) -> None:
        self.items = 0  # spans, open spans and log records
        self.size = 0
        self.ended_spans = 0
        self._max_items = settings.max_waiting_spans
        self._max_size = settings.max_waiting_size

    def is_full(self, beside: "BufferUsage | None" = None) -> bool:
        """Whether a limit is exceeded, by this stage alone or together with another."""
        items, size = (
            (self.items + beside.items, self.size + beside.size) if beside else (self.items, self.size)
        )
        return items > self._max_items or size > self._max_size


class BufferedTrace:
    """The spans and log records of one trace that have arrived and have not been released."""

    __slots__ = (
        "arrivals",
        "earlier",
        "ended_spans",
        "fingerprints",
        "first_arrival",
        "is_left_over",
        "is_relevant",
        "last_arrival",
        "last_request",
        "logs",
        "next_early_check",
        "rooted",
        "size",
        "spans",
        "start_ns",
        "trace_id",
    )

    def __init__(self, trace_id: str, now: int, start_ns: int, earlier: ReleasedPart) -> None:
        self.trace_id = trace_id
        self.first_arrival = self.last_arrival = now
        self.start_ns = start_ns
        self.earlier = earlier
        self.rooted = earlier.rooted  # its root span has arrived
        self.spans: dict[str, ParsedSpan] = {}
        self.fingerprints: dict[str, CallFingerprint] = {}
        self.logs: list[ParsedLog] = []
        self.size = 0
        self.ended_spans = 0
        self.is_relevant = False  # it holds a step, a context or a log record, unlike most traces
        self.last_request: int | None = None  # when a record last came that must be paired with its call
        self.is_left_over = False  # it has only the open requests of a part that was released
        # While the Python exporter reports it as open: when each step came, and when to release some early.
        self.arrivals: dict[str, int] = {}
        self.next_early_check: int | None = None

    def split_off(self, step_ids: set[str]) -> "BufferedTrace":
        """Take these steps out, and return them as a trace of their own.

        Both traces keep the other's spans without their steps, since those may hold context.
        """
        part = BufferedTrace(self.trace_id, self.first_arrival, self.start_ns, self.earlier)
        part.spans = {id_: s if id_ in step_ids else _without_step(s) for id_, s in self.spans.items()}
        part.fingerprints = {id_: call for id_, call in self.fingerprints.items() if id_ in step_ids}
        part.logs = [record for record in self.logs if record.span_id in step_ids]
        part.ended_spans, part.is_relevant = len(step_ids), True
        part.size = sum(map(size_of, part.logs))
        for id_ in step_ids:
            self.spans[id_] = _without_step(self.spans[id_])
            part.size += size_of(part.spans[id_]) - size_of(self.spans[id_])
            self.fingerprints.pop(id_, None)
            self.arrivals.pop(id_, None)
        self.logs = [record for record in self.logs if record.span_id not in step_ids]
        self.ended_spans -= part.ended_spans
        self.size -= part.size
        return part


def _without_step(span: ParsedSpan) -> ParsedSpan:
    return span if span.step is None else replace(span, step=None, size=0)


def size_of(item: Parsed) -> int:
    """Return roughly how many bytes of memory the span or log record takes."""
    if item.size:
        return item.size
    step = item.step if isinstance(item, ParsedSpan) else item.call
    size, context = 500, item.context
    if isinstance(item, ParsedSpan):
        size += len(item.name)
        if item.facts:
            size += _PARSED * len(_encode(item.facts))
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
    item.size = size
    return size


def _text_size(encoded: bytes) -> int:
    return len(encoded) if encoded.isascii() else 4 * len(encoded)
