"""Fingerprints of model spans, and the comparisons that the rules for merging are made of."""

from collections.abc import Hashable, Sequence
from enum import IntEnum
from operator import attrgetter
from zlib import crc32

from msgspec import Struct

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Message, ToolCall
from spanferry.model.parsed import ParsedSpan
from spanferry.model.telemetry import MS
from spanferry.translation.matching.owners import NOBODY, Owner, checksum, differ, owner_of, same

CLOCK_SLACK_NS = 20 * MS  # JavaScript rounds each span's start to a millisecond, and processes drift
RECORD_DELAY_NS = 1000 * MS  # between a step's log record and the end of its span
_role_of = attrgetter("role")


class SpanCoverage(IntEnum):
    """The part of its call that a span shows. The numbers are stored."""

    WHOLE = 0
    REQUEST = 1  # no sign of a response, which may follow in another span
    RESPONSE = 2  # a response that took no time: the end of a stream
    RECORD = 3  # a log record that reports the call


class CallFingerprint(Struct, kw_only=True, eq=False, gc=False):
    """A summary of a model span that is enough to recognise its duplicates, and holds none of its content.

    A duplicate is another span of the same real call, as when two instrumentations both report it.
    """

    trace_id: str
    span_id: str
    nearest_step_id: str | None  # its nearest ancestor that is a step, or that has not arrived
    instrumentation: str  # the name of its scope
    key_style: str = ""  # as in `ParsedSpan`
    service: str | None
    owner: Owner = NOBODY  # the span's own at first, and with what it inherits once its trace is assembled
    coverage: SpanCoverage
    start_ns: int
    end_ns: int
    embedding: bool
    failed: bool
    is_cut: bool = False
    awaits_response: bool = False
    model: str | None
    response_id: str | None
    opening_hash: int | None = None  # the checksum of the first message after the system prompt
    history_hash: int | None = None  # of all of them
    prompt_hash: int | None = None  # of the last
    reply_hash: int | None = None  # of the reply's text
    requests_hash: int | None = None  # of its tool calls
    # The checksum and the ids of its tool calls, and of the last ones in its history. They are not stored.
    asks_for: tuple[Hashable, ...] = ()
    answers: tuple[Hashable, ...] = ()
    input_tokens: int | None
    output_tokens: int | None
    reported_by: tuple[str, ...] = ()  # all the reporters of its call, set when the call is released

    @property
    def reporter(self) -> str:
        """The source of the span, which is stored. One reporter reports a call once."""
        if self.coverage >= SpanCoverage.RESPONSE:
            return f"{self.instrumentation} {self.coverage.name}"
        return f"{self.instrumentation} {self.key_style}" if self.key_style else self.instrumentation

    @property
    def duration(self) -> int:
        return self.end_ns - self.start_ns

    @property
    def answer_hash(self) -> int | None:
        return self.requests_hash if self.reply_hash is None else self.reply_hash


def fingerprint_of(span: ParsedSpan, call: ModelCall) -> CallFingerprint:
    embedding = call.operation == "embedding"
    if span.is_record:
        coverage = SpanCoverage.RECORD
    elif span.start_ns == span.end_ns and not embedding and (call.has_response or span.awaits_response):
        coverage = SpanCoverage.RESPONSE
    else:
        coverage = SpanCoverage.WHOLE if call.has_response else SpanCoverage.REQUEST
    fingerprint = CallFingerprint(
        trace_id=span.trace_id,
        span_id=span.span_id,
        nearest_step_id=span.parent_id,
        instrumentation=span.scope or span.name,  # some tools' exports keep no scope
        key_style=span.key_style,
        service=span.origin.service,
        owner=owner_of(span.context),
        coverage=coverage,
        start_ns=span.start_ns,
        end_ns=span.end_ns,
        embedding=embedding,
        failed=call.failure is not None,
        is_cut=call.cut_by is not None,
        awaits_response=span.awaits_response and coverage is SpanCoverage.REQUEST,
        model=call.response_model or call.request_model,
        response_id=(span.links and span.links.request_id) or call.response_id,
        input_tokens=call.input_tokens or None,
        output_tokens=call.output_tokens or None,
    )
    if texts := list(filter(None, map(_history_text, call.messages))):
        fingerprint.opening_hash = checksum(texts[0])
        fingerprint.history_hash = checksum("\0".join(texts) + "\0")
    if call.cut_by is None and call.messages:
        fingerprint.prompt_hash = checksum(call.messages[-1].text)
    if len(call.choices) == 1:  # of several, libraries keep different ones
        reply = call.choices[0].message
        requests_hash = _requests_hash(reply.tool_calls) if reply.tool_calls else None
        if call.cut_by is None:
            fingerprint.reply_hash, fingerprint.requests_hash = checksum(reply.text), requests_hash
        if reply.tool_calls:
            fingerprint.asks_for = (requests_hash, *(each.id for each in reply.tool_calls if each.id))
    if "tool" in map(_role_of, call.messages):
        fingerprint.answers = _last_tool_calls(call.messages)
    return fingerprint


def history_hashes(messages: list[Message]) -> list[int | None]:
    """Return, for each message, the `history_hash` of a call that has only the messages before it."""
    hashes: list[int | None] = [None]
    for message in messages:
        so_far, text = hashes[-1], _history_text(message)
        hashes.append(crc32(f"{text}\0".encode(), so_far or 0) if text else so_far)
    return hashes


def _requests_hash(tool_calls: list[ToolCall]) -> int | None:
    requests = "".join([each.function.name + each.function.arguments for each in tool_calls])
    return checksum(requests.replace(" ", ""))


def _last_tool_calls(messages: list[Message]) -> tuple[Hashable, ...]:
    result = next(message for message in reversed(messages) if message.role == "tool")
    asked = next((message.tool_calls for message in reversed(messages) if message.tool_calls), None)
    keys = (_requests_hash(asked) if asked else None, result.tool_call_id)
    return tuple(key for key in keys if key is not None)


def _history_text(message: Message) -> str:
    if message.role == "system":  # some libraries leave it out
        return ""
    return message.content if isinstance(message.content, str) else message.text


def lacks_stream_end(spans: Sequence[CallFingerprint]) -> bool:
    """Whether the spans of one call hold the start of a stream, and not its end."""
    awaits = has_end = False
    for span in spans:
        awaits, has_end = awaits or span.awaits_response, has_end or span.coverage >= SpanCoverage.RESPONSE
    return awaits and not has_end


def agree(a: CallFingerprint, b: CallFingerprint) -> bool:
    """Whether the two hold the same response."""
    return same(a.response_id, b.response_id) or same(a.reply_hash, b.reply_hash) or same_tokens(a, b)


def same_tokens(a: CallFingerprint, b: CallFingerprint) -> bool:
    return same(a.input_tokens, b.input_tokens) and a.output_tokens == b.output_tokens


def tokens_differ(a: CallFingerprint, b: CallFingerprint) -> bool:
    return differ(a.input_tokens, b.input_tokens) or differ(a.output_tokens, b.output_tokens)


def models_differ(a: CallFingerprint, b: CallFingerprint) -> bool:
    # A response's model is often the request's with a date after it.
    return bool(a.model and b.model and a.model not in b.model and b.model not in a.model)


# Each tolerance below grows with the spans, so that a slow call is matched like a fast one.


def overlap(a: CallFingerprint, b: CallFingerprint) -> int:
    """Return how long both spans ran. It is negative if there is a gap between them."""
    return min(a.end_ns, b.end_ns) - max(a.start_ns, b.start_ns)


def one_contains_other(a: CallFingerprint, b: CallFingerprint) -> bool:
    shorter = min(a.duration, b.duration)
    return overlap(a, b) >= shorter - max(CLOCK_SLACK_NS, shorter // 20)


def coincide(a: CallFingerprint, b: CallFingerprint) -> bool:
    """Whether the spans share nine tenths of the longer one."""
    return 10 * overlap(a, b) >= 9 * max(a.duration, b.duration)


def end_together(a: CallFingerprint, b: CallFingerprint) -> bool:
    return abs(a.end_ns - b.end_ns) <= max(100 * MS, max(a.duration, b.duration) // 10)


def start_together(a: CallFingerprint, b: CallFingerprint) -> bool:
    return abs(a.start_ns - b.start_ns) <= max(250 * MS, max(a.duration, b.duration) // 10)


def end_near(a: CallFingerprint, b: CallFingerprint) -> bool:
    """Whether one ends as soon after the other as a framework's span does after its client's."""
    return abs(a.end_ns - b.end_ns) <= max(1000 * MS, max(a.duration, b.duration) // 2)


def distance(a: CallFingerprint, b: CallFingerprint) -> int:
    return abs(a.start_ns - b.start_ns) + abs(a.end_ns - b.end_ns)
