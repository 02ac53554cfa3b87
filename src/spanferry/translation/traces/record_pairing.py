"""Finds the call of each log record that points to no model span, among the calls of its trace.

| A record is of the call that                                     | Recording              |
|------------------------------------------------------------------|------------------------|
| has one of its ids, or has gained one from another record        | claude-code-raw-bodies |
| a request: ends next, if no other request is sent before that    | codex-logs             |
| a reply: answers the last request before it                      | codex-logs             |
| a request, where calls say when they began: began nearest to it  | gemini-cli-default     |
| a prompt: begins next and is no side call, or retries such a one | claude-code-logs       |

It is never of a call of another session, turn or model, and of two calls that fit equally it is of neither.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf
from operator import attrgetter

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Message
from spanferry.model.parsed import CallLinks, ParsedLog, ParsedSpan, RecordRole
from spanferry.model.telemetry import MS
from spanferry.translation.matching.fingerprints import CLOCK_SLACK_NS
from spanferry.translation.matching.owners import differ

Pairing = list[tuple[ParsedLog, list[ParsedSpan]]]  # each record with the spans of its call, or with none

REQUESTS = (RecordRole.REQUEST, RecordRole.REQUEST_DETAILS)
_MAX_START_GAP_NS = 1000 * MS
_NO_LINKS = CallLinks()
_start_of, _end_of, _time_of = attrgetter("start_ns"), attrgetter("end_ns"), attrgetter("time_ns")


def pair_records(records: list[ParsedLog], spans: Mapping[str, ParsedSpan]) -> Pairing:
    """Pair the requests and the details of responses. Nothing is changed."""
    calls = [span for span in spans.values() if span.links and isinstance(span.step, ModelCall)]
    in_order = [record for record in records if _links(record).by_order]
    pairing = _by_order(in_order, [span for span in calls if _links(span).by_order], spans)
    timed = [span for span in calls if not _links(span).by_order]
    for own_records, own_calls in _by_session([each for each in records if not _links(each).by_order], timed):
        with_ids, requests = _by_id(own_records, own_calls)
        pairing += with_ids
        for name in sorted({request.name for request in requests}):  # a call has one request of each name
            pairing += _by_start([request for request in requests if request.name == name], own_calls)
    return pairing


def calls_of_prompts(prompts: list[ParsedLog], spans: Iterable[ParsedSpan]) -> Pairing:
    pairing: Pairing = []
    for own_prompts, steps in _by_session(prompts, [span for span in spans if span.links]):
        for prompt, before_ns in zip(own_prompts, [*map(_time_of, own_prompts[1:]), inf], strict=True):
            first = bisect_left(steps, prompt.time_ns - CLOCK_SLACK_NS, key=_start_of)
            following = steps[first : bisect_left(steps, before_ns, key=_start_of)]
            own = (span for span in following if not differ(_links(prompt).turn_id, _links(span).turn_id))
            pairing.append((prompt, answering_calls(own)))
    return pairing


def answering_calls(spans: Iterable[ParsedSpan]) -> list[ParsedSpan]:
    """Return the first call that answers the user, and its retries, of spans in the order of their starts."""
    found = []
    answered: set[bool] = set()  # records and spans each tell of every call
    for span in spans:
        is_other = span.wrapper or _links(span).is_side_call or span.is_record in answered
        if isinstance(span.step, ModelCall) and not is_other:
            found.append(span)
            if span.step.failure is None:
                answered.add(span.is_record)
    return found


def add_prompt(prompt: Message, spans: Iterable[ParsedSpan]) -> None:
    """Give the prompt to those of the calls whose own messages were not recorded."""
    for call in (span.step for span in spans if isinstance(span.step, ModelCall)):
        if all(message.role == "system" for message in call.messages):
            call.messages = [*call.messages, prompt]


def _by_session(
    records: list[ParsedLog], spans: list[ParsedSpan]
) -> Iterator[tuple[list[ParsedLog], list[ParsedSpan]]]:
    """Yield each session's records and spans, in the order of their times."""
    for session in dict.fromkeys(map(_session_of, records)):
        own_records = [record for record in records if _session_of(record) == session]
        own_spans = [span for span in spans if not differ(_session_of(span), session)]
        yield sorted(own_records, key=_time_of), sorted(own_spans, key=_start_of)


def _by_id(records: list[ParsedLog], calls: list[ParsedSpan]) -> tuple[Pairing, list[ParsedLog]]:
    """Return what ids pair, and the requests that they do not."""
    by_id: dict[str, list[ParsedSpan]] = {}
    for span in calls:
        for each in _links(span).ids:
            by_id.setdefault(each, []).append(span)
    pairing: Pairing = []
    unpaired = []
    for record in sorted(records, key=lambda record: record.role in REQUESTS):  # a response has both ids
        ids = _links(record).ids
        found = _if_one_call(next((by_id[each] for each in ids if each in by_id), []))
        if found or record.role not in REQUESTS:
            by_id.update((each, found) for each in ids if found)
            pairing.append((record, found))
        else:
            unpaired.append(record)
    return pairing, unpaired


def _by_order(records: list[ParsedLog], calls: list[ParsedSpan], spans: Mapping[str, ParsedSpan]) -> Pairing:
    """Give each call the last request before its end, of those below its nearest ancestor that has any.

    Sub-agents share their parent's trace, and only their ancestors tell their requests apart.
    """
    requests = sorted((record for record in records if record.role in REQUESTS), key=_time_of)
    below: defaultdict[str | None, list[ParsedLog]] = defaultdict(list)
    for request in requests:
        for span_id in _lineage(request.span_id, spans):
            below[span_id].append(request)
    answers: dict[int, list[ParsedSpan]] = {}  # by the identity of a request
    for call in sorted(calls, key=_end_of):
        nearest = next((below[each] for each in _lineage(call.parent_id, spans) if each in below), [])
        answered = _last_before(call.end_ns, nearest)
        if answered and not differ(_session_of(answered), _session_of(call)):
            answers.setdefault(id(answered), [call])
    return [
        (
            record,
            answers.get(
                id(record if record.role in REQUESTS else _last_before(record.time_ns, requests)), []
            ),
        )
        for record in records
    ]


def _last_before(time_ns: int, requests: list[ParsedLog]) -> ParsedLog | None:
    index = bisect_right(requests, time_ns, key=_time_of)
    return requests[index - 1] if index else None


def _lineage(span_id: str | None, spans: Mapping[str, ParsedSpan]) -> list[str | None]:
    """Return the ids from this span upwards, and last None, which stands for the whole trace."""
    ids: dict[str | None, None] = {}
    while span_id is not None and span_id not in ids:
        ids[span_id] = None
        span_id = spans[span_id].parent_id if span_id in spans else None
    return [*ids, None]


def _by_start(requests: list[ParsedLog], calls: Sequence[ParsedSpan]) -> Pairing:
    pairing: Pairing = []
    taken: set[str] = set()
    for request in requests:
        first = bisect_left(calls, request.start_ns - _MAX_START_GAP_NS, key=_start_of)
        last = bisect_left(calls, request.start_ns + _MAX_START_GAP_NS, key=_start_of)
        by_gap: defaultdict[int, list[ParsedSpan]] = defaultdict(list)
        for span in calls[first:last]:
            if span.span_id not in taken and _may_be_of(request, span):
                by_gap[abs(span.start_ns - request.start_ns)].append(span)
        found = _if_one_call(by_gap[min(by_gap, default=0)])
        taken.update(span.span_id for span in found)
        pairing.append((request, found))
    return pairing


def _if_one_call(spans: list[ParsedSpan]) -> list[ParsedSpan]:
    """Return the spans, unless two are from one source and so are two calls."""
    return spans if len({span.scope for span in spans}) == len(spans) else []


def _may_be_of(request: ParsedLog, span: ParsedSpan) -> bool:
    assert isinstance(span.step, ModelCall)
    asked, answered = request.call.model, span.step.model
    is_other_turn = differ(_links(request).turn_id, _links(span).turn_id)
    return request.time_ns <= span.end_ns and (asked in answered or answered in asked) and not is_other_turn


def _session_of(item: ParsedLog | ParsedSpan) -> str | None:
    return item.context.session_id if item.context else None


def _links(item: ParsedLog | ParsedSpan) -> CallLinks:
    return item.links or _NO_LINKS
