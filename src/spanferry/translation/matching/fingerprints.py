"""Fingerprints of model spans, and the rules that say when two of them show one real call."""

from enum import IntEnum
from zlib import crc32

from msgspec import Struct

from spanferry.model.calls import ModelCall
from spanferry.model.parsed import ParsedSpan

MS = 1_000_000
CLOCK_SLACK_NS = 20 * MS  # JavaScript rounds each span's start to a millisecond, and processes drift
_END_SLACK_NS = 1000 * MS  # a framework's span ends this soon after the client's
_FAILURE_END_SLACK_NS = 100 * MS


class SpanCoverage(IntEnum):
    """The part of its call that a span shows. The numbers are stored."""

    WHOLE = 0
    REQUEST = 1  # no sign of a response, which may follow in another span
    RESPONSE = 2  # a response that took no time: the end of a stream
    RECORD = 3  # a log record with no model span of its own


# These are stored, as part of `reported_by`.
_REPORTER_SUFFIXES = {
    SpanCoverage.WHOLE: "",
    SpanCoverage.REQUEST: "",
    SpanCoverage.RESPONSE: " RESPONSE",
    SpanCoverage.RECORD: " RECORD",
}


class CallFingerprint(Struct, eq=False, gc=False):
    """A summary of a model span that is enough to recognise its duplicates, and holds none of its content.

    A duplicate is another span of the same real call, as when two instrumentations both report it.
    """

    trace_id: str
    span_id: str
    nearest_step_id: str | None  # its nearest ancestor that is a step, or that has not arrived
    instrumentation: str  # the name of its scope
    service: str | None
    coverage: SpanCoverage
    start_ns: int
    end_ns: int
    embedding: bool
    failed: bool
    model: str | None
    response_id: str | None
    prompt_hash: int | None  # checksum of the last message
    reply_hash: int | None
    input_tokens: int | None
    output_tokens: int | None
    reported_by: tuple[str, ...] = ()  # all the reporters of its call, set when assembly finishes it

    @property
    def reporter(self) -> str:
        """The source of the span. One reporter reports a call once, so its spans are never duplicates."""
        return self.instrumentation + _REPORTER_SUFFIXES[self.coverage]


DuplicatePairs = list[tuple[CallFingerprint, CallFingerprint]]


def fingerprint_of(span: ParsedSpan, call: ModelCall) -> CallFingerprint:
    prompt_hash = reply_hash = None
    if call.cut_by is None:
        if call.messages and (text := call.messages[-1].text):
            prompt_hash = crc32(text.encode())
        if call.choices and (text := call.choices[0].message.text):
            reply_hash = crc32(text.encode())
    embedding, failed = call.operation == "embedding", call.failure is not None
    if not (failed or embedding or call.choices or call.output_tokens or call.response_id):
        coverage = SpanCoverage.REQUEST
    elif span.start_ns == span.end_ns and not embedding:
        coverage = SpanCoverage.RESPONSE
    else:
        coverage = SpanCoverage.WHOLE
    return CallFingerprint(
        span.trace_id,
        span.span_id,
        span.parent_id,
        span.scope or span.name,  # some tools' exports keep no scope
        span.origin.service,
        coverage,
        span.start_ns,
        span.end_ns,
        embedding,
        failed,
        call.response_model or call.request_model,
        call.response_id,
        prompt_hash,
        reply_hash,
        call.input_tokens or None,
        call.output_tokens or None,
    )


def agree(a: CallFingerprint, b: CallFingerprint) -> bool:
    """Whether the two hold the same response."""
    return _same(a.response_id, b.response_id) or _same(a.reply_hash, b.reply_hash) or _same_tokens(a, b)


def can_enclose(outer: CallFingerprint, inner: CallFingerprint) -> bool:
    """Whether a model span is the same call as one below it. It is, unless the facts say otherwise."""
    if _same(outer.response_id, inner.response_id):
        return True
    if inner.start_ns > outer.end_ns + CLOCK_SLACK_NS:  # a leaked context made a later call its child
        return False
    if inner.failed and not outer.failed and (outer.output_tokens or outer.reply_hash):
        return False  # the attempt that succeeded has no span of its own
    conflicts = (
        _differ(outer.response_id, inner.response_id)
        + _tokens_differ(outer, inner)
        + (_differ(outer.prompt_hash, inner.prompt_hash) or _differ(outer.reply_hash, inner.reply_hash))
        + models_differ(outer, inner)
    )
    return conflicts < 2 or (conflicts == 2 and agree(outer, inner))


def are_duplicates(a: CallFingerprint, b: CallFingerprint) -> bool:
    """Whether two reporters' spans, neither below the other, are one call. They are not, unless proved."""
    if a.embedding != b.embedding or _differ(a.response_id, b.response_id):
        return False
    if a.response_id and b.response_id:
        overlap = min(a.end_ns, b.end_ns) - max(a.start_ns, b.start_ns)
        return overlap >= -CLOCK_SLACK_NS and not (
            _tokens_differ(a, b) and _differ(a.reply_hash, b.reply_hash)
        )
    if a.service != b.service or a.failed != b.failed or abs(a.end_ns - b.end_ns) > _END_SLACK_NS:
        return False
    if (
        not (_contains(a, b) or _contains(b, a))
        or _tokens_differ(a, b)
        or _differ(a.reply_hash, b.reply_hash)
    ):
        return False
    if _same_tokens(a, b):
        return not _differ(a.prompt_hash, b.prompt_hash) or _same(a.reply_hash, b.reply_hash)
    if models_differ(a, b) or _differ(a.prompt_hash, b.prompt_hash):
        return False
    if _same(a.prompt_hash, b.prompt_hash) or _same(a.output_tokens, b.output_tokens):
        return True
    return a.failed and abs(a.end_ns - b.end_ns) < _FAILURE_END_SLACK_NS


def are_stream_parts(request: CallFingerprint, response: CallFingerprint) -> bool:
    """Whether one instrumentation's two spans are the start and the end of one stream."""
    return (
        request.service == response.service
        and request.end_ns <= response.start_ns + CLOCK_SLACK_NS
        and not models_differ(request, response)
    )


def distance(a: CallFingerprint, b: CallFingerprint) -> int:
    """Return how far apart two spans are in time. Of several that could be the duplicate, the nearest is."""
    return abs(a.start_ns - b.start_ns) + abs(a.end_ns - b.end_ns)


def models_differ(a: CallFingerprint, b: CallFingerprint) -> bool:
    # A response's model is often the request's with a date after it.
    return bool(a.model and b.model and a.model not in b.model and b.model not in a.model)


def _contains(outer: CallFingerprint, inner: CallFingerprint) -> bool:
    return outer.start_ns - CLOCK_SLACK_NS <= inner.start_ns and inner.end_ns <= outer.end_ns + CLOCK_SLACK_NS


def _same_tokens(a: CallFingerprint, b: CallFingerprint) -> bool:
    return _same(a.input_tokens, b.input_tokens) and a.output_tokens == b.output_tokens


def _tokens_differ(a: CallFingerprint, b: CallFingerprint) -> bool:
    return _differ(a.input_tokens, b.input_tokens) or _differ(a.output_tokens, b.output_tokens)


def _same(a: object, b: object) -> bool:
    return a is not None and a == b


def _differ(a: object, b: object) -> bool:
    return a is not None and b is not None and a != b
