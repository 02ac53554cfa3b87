"""The rules that say when two model spans, neither below the other, are one call.

A shared response id, and the two parts of a stream, are judged by their own rows alone. For the rest:

| Never one call, if                                           | Recording                  |
|--------------------------------------------------------------|----------------------------|
| one instrumentation wrote both, with the same keys           | concurrent-identical-calls |
| their response ids, replies, services or model makers differ | test_duplicates.py         |
| their users differ, or their sessions and their traces do    | test_duplicates.py         |
| only one failed, and they do not end together                | test_duplicates.py         |

Otherwise they are two calls unless a row below holds. These are `RULES`, in order. "Within" means that one
span's time lies within the other's.

| One call, if they have the same                            | Recording                                    |
|------------------------------------------------------------|----------------------------------------------|
| response id, and overlap                                   | langsmith-anthropic                          |
| trace, and are the start and the end of a stream           | streams-of-two-users-swap-answers            |
| history, and are the start and the end of a stream         | long-stream-loses-its-answer                 |
| history and reply, and overlap; a count may be an estimate | doubled-langchain-openai                     |
| last message and reply, likewise                           | langfuse-langgraph-doubled-previous-response |
| token counts, and one is within and ends near the other    | langfuse-langgraph-doubled-three-choices     |
| token counts, and one is a record made as the other ends   | codex-logs-and-traces                        |
| session, and one is a record that begins or ends the other | gemini-cli-default                           |
| history, and one is within                                 | langfuse-langgraph-doubled-abandoned         |
| last message, and one is within and ends near the other    | test_duplicates.py                           |
| output count, likewise                                     | openllmetry-langchain-anthropic              |
| first message, likewise, and the SDK cut one               | long-history-twins-not-merged                |
| end, and both failed or one has nothing to compare         | openllmetry-anthropic                        |
| counts, and each is left over among identical calls        | test_duplicates.py                           |

Of several candidates, the best is that of the earliest row, then one in the same trace, then one in the same
session, and only then the nearest in time.
"""

from collections.abc import Callable, Hashable, Sequence
from operator import attrgetter
from typing import NamedTuple

from spanferry.translation.dialects.vendors import vendor_of_model
from spanferry.translation.matching.fingerprints import (
    CLOCK_SLACK_NS,
    CallFingerprint,
    SpanCoverage,
    coincide,
    distance,
    end_near,
    end_together,
    models_differ,
    one_contains_other,
    overlap,
    same_tokens,
    start_together,
    tokens_differ,
)
from spanferry.translation.matching.owners import differ, same


class Rule(NamedTuple):
    """One row of the table: what two spans must have in common, and what else must hold."""

    key: Callable[[CallFingerprint], Hashable | None]  # None if the span lacks it
    holds: Callable[[CallFingerprint, CallFingerprint], bool]
    needs_overlap: bool = True


class Fit(NamedTuple):
    """How well two spans fit as one call. Less is better."""

    rule: int
    place: int  # 0 in one trace, 1 in one session, else 2
    is_loose: bool
    distance: int
    start: int  # of two pairs that are equally near, the earlier spans belong together
    span_ids: tuple[str, str]  # only so that the order of arrival decides nothing


def fit_of(rule: int, a: CallFingerprint, b: CallFingerprint) -> Fit:
    place = 0 if a.trace_id == b.trace_id else 1 if a.owner.is_same_session(b.owner) else 2
    if RULES[rule].holds is _are_stream_parts:
        is_loose = bool(a.reported_by or b.reported_by)  # it was given up on
    else:
        is_loose = not one_contains_other(a, b) or differ(a.reply_hash, b.reply_hash)
    span_ids = (a.span_id, b.span_id) if a.span_id < b.span_id else (b.span_id, a.span_id)
    return Fit(rule, place, is_loose, distance(a, b), a.start_ns + b.start_ns, span_ids)


def fit_equally(one: Fit, other: Fit) -> bool:
    # A stream may take any time, so the nearest start is no likelier than another.
    fields = 3 if RULES[one.rule].holds is _are_stream_parts else 5
    return one[:fields] == other[:fields]


_comparable = attrgetter("prompt_hash", "answer_hash", "output_tokens")
_facts = attrgetter("owner", "history_hash", "answer_hash", "input_tokens", "output_tokens")


def are_interchangeable(a: CallFingerprint, b: CallFingerprint) -> bool:
    """Whether it makes no difference which of the two a call is merged with."""
    may_inherit_differently = a.trace_id != b.trace_id and (a.nearest_step_id or b.nearest_step_id)
    return _facts(a) == _facts(b) and (a.owner.session is not None or not may_inherit_differently)


def have_other_owners(a: CallFingerprint, b: CallFingerprint) -> bool:
    # Within a trace, two libraries may each have their own name for one session.
    return a.owner.is_other_user(b.owner) or (a.trace_id != b.trace_id and a.owner.is_other_session(b.owner))


def may_be_one_call(spans: Sequence[CallFingerprint], others: Sequence[CallFingerprint]) -> bool:
    """Whether two calls may be joined through one span of each, given the rest of their spans."""
    return not any(_are_from_one_source(a, b) for a in spans for b in others)


def _are_from_one_source(a: CallFingerprint, b: CallFingerprint) -> bool:
    if not _same_instrumentation(a, b):
        return False
    return (a.coverage is SpanCoverage.RESPONSE) == (b.coverage is SpanCoverage.RESPONSE)


def _same_instrumentation(a: CallFingerprint, b: CallFingerprint) -> bool:
    return a.instrumentation == b.instrumentation and not differ(a.key_style or None, b.key_style or None)


def _contradict(a: CallFingerprint, b: CallFingerprint) -> bool:
    return (
        differ(a.response_id, b.response_id)
        or a.embedding != b.embedding
        or have_other_owners(a, b)
        or (models_differ(a, b) and differ(vendor_of_model(a.model or ""), vendor_of_model(b.model or "")))
        or differ(a.reply_hash, b.reply_hash)
        or (a.failed != b.failed and not end_together(a, b))
        or _same_instrumentation(a, b)
    )


def _same_response(a: CallFingerprint, b: CallFingerprint) -> bool:
    if a.embedding != b.embedding or overlap(a, b) < -CLOCK_SLACK_NS or a.owner.is_other_user(b.owner):
        return False
    # Some servers give many replies one id, and two libraries may write one reply differently.
    return not differ(a.answer_hash, b.answer_hash) or not (
        tokens_differ(a, b) or differ(a.prompt_hash, b.prompt_hash) or have_other_owners(a, b)
    )


def _are_stream_parts(a: CallFingerprint, b: CallFingerprint) -> bool:
    request, response = (a, b) if a.coverage is SpanCoverage.REQUEST else (b, a)
    return (
        request.coverage is not response.coverage
        and request.end_ns <= response.start_ns + CLOCK_SLACK_NS
        and not (models_differ(a, b) or differ(a.history_hash, b.history_hash) or have_other_owners(a, b))
    )


def _same_exchange(a: CallFingerprint, b: CallFingerprint) -> bool:
    if _contradict(a, b) or (models_differ(a, b) and not same_tokens(a, b)):
        return False
    return one_contains_other(a, b) or (overlap(a, b) > 0 and not tokens_differ(a, b))


def _same_usage(a: CallFingerprint, b: CallFingerprint) -> bool:
    is_other_prompt = differ(a.prompt_hash, b.prompt_hash) and not same(a.answer_hash, b.answer_hash)
    return one_contains_other(a, b) and end_near(a, b) and not (is_other_prompt or _contradict(a, b))


def _is_record_of_end(a: CallFingerprint, b: CallFingerprint) -> bool:
    has_moment = any(each.coverage is SpanCoverage.RECORD and not each.duration for each in (a, b))
    return has_moment and end_near(a, b) and not _contradict(a, b)


def _is_record_of_span(a: CallFingerprint, b: CallFingerprint) -> bool:
    record, span = (a, b) if a.coverage is SpanCoverage.RECORD else (b, a)
    if record.coverage is not SpanCoverage.RECORD or span.coverage is SpanCoverage.RECORD:
        return False
    # The output counts may differ, since a span's may leave the reasoning out.
    if not (one_contains_other(a, b) and _are_alike(a, b)) or differ(a.input_tokens, b.input_tokens):
        return False
    if record.duration:
        return start_together(a, b)
    return span.coverage is SpanCoverage.REQUEST and span.start_ns < record.end_ns and end_near(a, b)


def _same_request(a: CallFingerprint, b: CallFingerprint) -> bool:
    if not one_contains_other(a, b) or models_differ(a, b) or differ(a.prompt_hash, b.prompt_hash):
        return False
    has_same_part = same(a.prompt_hash, b.prompt_hash) or same(a.output_tokens, b.output_tokens)
    is_estimate = has_same_part and coincide(a, b)  # or one input count leaves the cache out
    return not _contradict(a, b) and (is_estimate or not tokens_differ(a, b))


def _same_part(a: CallFingerprint, b: CallFingerprint) -> bool:
    return end_near(a, b) and _same_request(a, b)


def _same_part_of_cut(a: CallFingerprint, b: CallFingerprint) -> bool:
    return (a.is_cut or b.is_cut) and _same_part(a, b)


def _same_time(a: CallFingerprint, b: CallFingerprint) -> bool:
    if not (a.failed and b.failed):
        are_near = a.trace_id == b.trace_id or a.owner.is_same_session(b.owner)
        if (are_near or same(a.input_tokens, b.input_tokens)) and coincide(a, b) and _share_no_field(a, b):
            return _are_alike(a, b)
        if not (
            are_near and (_is_bare(a) or _is_bare(b)) and 2 * overlap(a, b) > max(a.duration, b.duration)
        ):
            return False
    return end_together(a, b) and _same_request(a, b)


def _are_alike(a: CallFingerprint, b: CallFingerprint) -> bool:
    return not (_contradict(a, b) or models_differ(a, b) or differ(a.prompt_hash, b.prompt_hash))


def _is_bare(call: CallFingerprint) -> bool:
    """Whether the span has nothing to compare, as when it was cut, or its call was cancelled."""
    return call.prompt_hash is None and call.answer_hash is None and call.input_tokens is None


def _share_no_field(a: CallFingerprint, b: CallFingerprint) -> bool:
    """Whether one has only content and the other only counts. An input count alone may lack the cache."""
    return all(None in pair for pair in zip(_comparable(a), _comparable(b), strict=True))


def _stream_key(call: CallFingerprint, shared: Hashable | None) -> Hashable | None:
    is_part = call.coverage in (SpanCoverage.REQUEST, SpanCoverage.RESPONSE)
    return (call.instrumentation, shared) if is_part and shared is not None else None


def _counts(call: CallFingerprint) -> Hashable | None:
    return _both(call.input_tokens, call.output_tokens)


def _usage_or_exchange(call: CallFingerprint) -> Hashable | None:
    return _counts(call) or _both(call.history_hash, call.answer_hash)


def _both(first: int | None, second: int | None) -> Hashable | None:
    return None if first is None or second is None else (first, second)


BY_RESPONSE_ID = 0  # the one rule that holds across services
RULES = (
    Rule(attrgetter("response_id"), _same_response),
    Rule(lambda call: _stream_key(call, call.trace_id), _are_stream_parts, needs_overlap=False),
    Rule(lambda call: _stream_key(call, call.history_hash), _are_stream_parts, needs_overlap=False),
    Rule(lambda call: _both(call.history_hash, call.answer_hash), _same_exchange),
    Rule(lambda call: _both(call.prompt_hash, call.answer_hash), _same_exchange),
    Rule(lambda call: _both(call.input_tokens, call.output_tokens or 0), _same_usage),
    Rule(_counts, _is_record_of_end),
    Rule(lambda call: call.owner.session or 0, _is_record_of_span),
    Rule(attrgetter("history_hash"), _same_request),
    Rule(attrgetter("prompt_hash"), _same_part),
    Rule(attrgetter("output_tokens"), _same_part),
    Rule(attrgetter("opening_hash"), _same_part_of_cut),
    Rule(attrgetter("embedding"), _same_time),
    Rule(_usage_or_exchange, _are_alike, needs_overlap=False),
)
LEFT_OVER = len(RULES) - 1  # it holds only for spans that overlap a joined call just like them
