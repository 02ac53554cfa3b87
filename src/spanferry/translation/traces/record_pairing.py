"""Finds the call of each log record that points to no model span, among the calls of its trace.

| A record is of the call that                                     | Recording              |
|------------------------------------------------------------------|------------------------|
| has one of its ids, or has gained one from another record        | claude-code-raw-bodies |
| a request: ends next, if no other request is sent before that    | codex-logs             |
| a reply: answers the last request before it                      | codex-logs             |
| a request, where calls say when they began: began nearest to it  | gemini-cli-default     |
| a prompt: begins next and is no side call, or retries such a one | claude-code-logs       |

It is never of a call of another turn or model, and of two calls that fit equally it is of neither.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf
from operator import attrgetter

from spanferry.model.calls import ModelCall
from spanferry.model.messages import Message
from spanferry.model.parsed import CallLinks, ParsedLog, ParsedSpan, RecordRole
from spanferry.translation.matching.fingerprints import CLOCK_SLACK_NS, MS
from spanferry.translation.matching.owners import differ

Pairing = list[tuple[ParsedLog, list[ParsedSpan]]]  # each record with the spans of its call, or with none

REQUESTS = (RecordRole.REQUEST, RecordRole.REQUEST_DETAILS)
_MAX_START_GAP_NS = 1000 * MS
_NO_LINKS = CallLinks()
_start_of, _end_of, _time_of = attrgetter("start_ns"), attrgetter("end_ns"), attrgetter("time_ns")


def pair_records(records: Iterable[ParsedLog], spans: Mapping[str, ParsedSpan]) -> Pairing:
    """Pair the requests and the details of responses. Nothing is changed."""
    calls = [span for span in spans.values() if span.links and isinstance(span.step, ModelCall)]
    by_id: defaultdict[str, list[ParsedSpan]] = defaultdict(list)
    for span in calls:
        for request_id in _links(span).ids:
            by_id[request_id].append(span)
    pairing: Pairing = []
    requests: defaultdict[str, list[ParsedLog]] = defaultdict(list)  # a call has one request of each name
    in_order: list[ParsedLog] = []
    for record in sorted(records, key=lambda record: (record.role in REQUESTS, record.time_ns)):
        ids = _links(record).ids
        found = _if_one_call(next((by_id[each] for each in ids if each in by_id), []))
        if _links(record).by_order:
            in_order.append(record)
        elif record.role in REQUESTS and not found:
            requests[record.name].append(record)
        else:
            by_id.update((each, found) for each in ids if found)
            pairing.append((record, found))
    by_start = sorted((span for span in calls if not _links(span).by_order), key=_start_of)
    for alike in requests.values():
        pairing += _by_start(alike, by_start)
    return pairing + _by_order(in_order, [span for span in calls if _links(span).by_order], spans)


def calls_of_prompts(prompts: Iterable[ParsedLog], spans: Iterable[ParsedSpan]) -> Pairing:
    steps = sorted((span for span in spans if span.links), key=_start_of)
    pairing: Pairing = []
    for prompt, before_ns in _with_next_times(sorted(prompts, key=_time_of)):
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


def _by_order(records: list[ParsedLog], calls: list[ParsedSpan], spans: Mapping[str, ParsedSpan]) -> Pairing:
    requests = [record for record in records if record.role in REQUESTS]
    pairing: Pairing = [(request, []) for request in requests]
    below: defaultdict[str | None, Pairing] = defaultdict(list)  # sub-agents share their parent's trace
    for pair in pairing:
        for span_id in _lineage(pair[0].span_id, spans):
            below[span_id].append(pair)
    for call in sorted(calls, key=_end_of):
        nearest = next((below[each] for each in _lineage(call.parent_id, spans) if each in below), [])
        index = bisect_right(nearest, call.end_ns, key=lambda pair: pair[0].time_ns)
        if index and not (answers := nearest[index - 1][1]):
            answers.append(call)
    for reply in (record for record in records if record.role not in REQUESTS):
        index = bisect_left(requests, reply.time_ns, key=_time_of)
        pairing.append((reply, pairing[index - 1][1] if index else []))
    return pairing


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


def _with_next_times(records: list[ParsedLog]) -> Iterator[tuple[ParsedLog, float]]:
    return zip(records, [*map(_time_of, records[1:]), inf], strict=False)


def _links(item: ParsedLog | ParsedSpan) -> CallLinks:
    return item.links or _NO_LINKS
