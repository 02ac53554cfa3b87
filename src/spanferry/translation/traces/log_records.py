"""Joins log records to the calls that they describe."""

from collections.abc import Mapping
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from spanferry.model.calls import ModelCall, inherit
from spanferry.model.ids import record_call_id
from spanferry.model.messages import Message
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import ParsedLog, ParsedSpan, RecordRole
from spanferry.translation.matching.merging import merge_call, merged_failure
from spanferry.translation.matching.owners import differ
from spanferry.translation.outputs import AssembledTrace
from spanferry.translation.traces.record_pairing import add_prompt, calls_of_prompts, pair_records

_time_of = attrgetter("time_ns")


class _Records(NamedTuple):
    """A trace's log records, by how each finds its call."""

    by_span: dict[str | None, list[ParsedLog]]
    loose: list[ParsedLog]  # requests, and details of responses, that point to no model span
    prompts: list[ParsedLog]


def join_log_records(trace: AssembledTrace) -> dict[str, ParsedSpan]:
    """Fill the trace's calls from its records.

    Return a synthetic span for each call that has no span, by an id that is derived from its record.
    """
    trace.has_orphan_records, trace.answered_requests = False, []
    records = _sort_out(trace.logs, trace.spans)
    synthetic_spans: dict[str, ParsedSpan] = {}
    for span_id, pointing in records.by_span.items():
        span = trace.spans.get(span_id or "")
        own_calls = [record for record in pointing if _is_own_call(record, span)]
        if span:
            _join_to_span([record for record in pointing if not _is_own_call(record, span)], span)
        trace.has_orphan_records |= span is None and len(own_calls) < len(pointing)
        # The record of a span that has not come takes that span's id, so the span is a repeat if it does.
        synthetic_spans |= _synthetic_spans(own_calls, borrow_id=span is None and len(own_calls) == 1)
    for record, spans in pair_records(records.loose, trace.spans):
        for span in spans:
            _join(record, span)
        if record.role is not RecordRole.REQUEST:
            trace.has_orphan_records |= not spans
        elif spans:
            trace.answered_requests.append(_record_id(record))
        else:
            unanswered = replace(record, call=replace(record.call, outcome=Outcome.ABANDONED))
            synthetic_spans |= _synthetic_spans([unanswered])
    for record, spans in calls_of_prompts(
        records.prompts, [*trace.spans.values(), *synthetic_spans.values()]
    ):
        add_prompt(record.call.messages[0], spans)
    return synthetic_spans


def open_requests(logs: list[ParsedLog], spans: Mapping[str, ParsedSpan]) -> list[ParsedLog]:
    """Return the prompts and requests whose calls are still to come."""
    records = _sort_out(logs, spans)
    pairing = [*pair_records(records.loose, spans), *calls_of_prompts(records.prompts, spans.values())]
    sent = [(record, calls) for record, calls in pairing if record.role is not RecordRole.RESPONSE_DETAILS]
    last_prompt_ns = max(map(_time_of, records.prompts), default=0)
    last_ns = max((record.time_ns for record, _ in sent), default=0)

    def is_given_up(record: ParsedLog) -> bool:
        if record.role is RecordRole.PROMPT:
            return record.time_ns < last_prompt_ns
        return bool(record.links and record.links.by_order) and record.time_ns < last_ns

    return [record for record, calls in sent if not (calls or is_given_up(record))]


def _sort_out(logs: list[ParsedLog], spans: Mapping[str, ParsedSpan]) -> _Records:
    records = _Records({}, [], [])
    for record in _without_repeats(logs):
        span = spans.get(record.span_id or "")
        if record.role is RecordRole.PROMPT:
            records.prompts.append(record)
        elif record.links is None or (span and isinstance(span.step, ModelCall)):
            records.by_span.setdefault(record.span_id, []).append(record)
        else:
            records.loose.append(record)
    return records


def _is_own_call(record: ParsedLog, span: ParsedSpan | None) -> bool:
    """Whether the record describes a whole call, other than that of the span which it points to."""
    if record.role is RecordRole.SPAN_PIECE:
        return False
    return not (span and isinstance(span.step, ModelCall)) or differ(
        span.step.response_id, record.call.response_id
    )


def _join_to_span(records: list[ParsedLog], span: ParsedSpan) -> None:
    pieces = [record.call for record in records if record.role is RecordRole.SPAN_PIECE]
    if isinstance(step := span.step, ModelCall):
        for record in records:
            span.context = inherit(span.context, record.context)
            if record.role is not RecordRole.SPAN_PIECE:
                merge_call(step, record.call)
        if pieces:
            merge_call(step, _pieced_together(pieces))
    elif step:
        for failure in filter(None, (piece.failure for piece in pieces)):
            step.fail(merged_failure(step.failure, failure), step.outcome if step.failure else Outcome.FAILED)


def _join(record: ParsedLog, span: ParsedSpan) -> None:
    assert isinstance(span.step, ModelCall)
    merge_call(span.step, record.call)
    span.context = inherit(span.context, record.context)
    if span.links and span.links.by_order:
        span.start_ns = span.step.start_ns = min(span.start_ns, record.start_ns)


def _without_repeats(records: list[ParsedLog]) -> list[ParsedLog]:
    unique: list[ParsedLog] = []
    for _, group in groupby(sorted(records, key=_time_of), _time_of):
        same_time = list(group)
        unique += (
            same_time if len(same_time) == 1 else {msgspec.json.encode(r): r for r in same_time}.values()
        )
    return unique


def _pieced_together(pieces: list[ModelCall]) -> ModelCall:
    return replace(
        pieces[0],
        messages=_each_result_once([message for piece in pieces for message in piece.messages]),
        choices=[choice for piece in pieces for choice in piece.choices],
        failure=next((piece.failure for piece in pieces if piece.failure), None),
        finish_reason=next((piece.finish_reason for piece in pieces if piece.finish_reason), None),
    )


def _each_result_once(messages: list[Message]) -> list[Message]:
    """Drop repeated tool results. A provider that puts them in a user's message may log both."""
    kept: list[Message] = []
    answered: set[str] = set()
    for message in messages:
        if message.role != "tool":
            answered.clear()
        elif message.tool_call_id in answered:
            continue
        elif message.tool_call_id:
            answered.add(message.tool_call_id)
        kept.append(message)
    return kept


def _record_id(record: ParsedLog) -> str:
    return record_call_id(record.trace_id, record.time_ns, record.call.response_id)


def _synthetic_spans(records: list[ParsedLog], *, borrow_id: bool = False) -> dict[str, ParsedSpan]:
    spans = {}
    for record in records:
        call, record_id = record.call, _record_id(record)
        if borrow_id and record.span_id:
            call.span_id, call.parent_id = record.span_id, None
        else:
            call.span_id, call.parent_id = record_id, record.span_id
        spans[record_id] = ParsedSpan(
            trace_id=call.trace_id,
            span_id=call.span_id,
            parent_id=call.parent_id,
            name="log record",
            start_ns=call.start_ns,
            end_ns=call.end_ns,
            scope="",
            origin=record.origin,
            context=record.context,
            step=call,
            dialect=call.dialect,
            is_record=True,
            links=record.links,
        )
    return spans
