"""Joins log records to the calls that they describe."""

from collections.abc import Mapping
from itertools import groupby
from operator import attrgetter

import msgspec

from spanferry.model.calls import ModelCall, inherit
from spanferry.model.ids import derive_span_id
from spanferry.model.messages import Message
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import ParsedLog, ParsedSpan, RecordRole
from spanferry.translation.matching.merging import merge_call, merged_failure
from spanferry.translation.outputs import AssembledTrace
from spanferry.translation.traces.record_pairing import REQUESTS, add_prompt, calls_of_prompts, pair_records


def join_log_records(trace: AssembledTrace) -> dict[str, ParsedSpan]:
    """Fill the trace's calls from its records.

    Return a synthetic span for each call that has no span, by an id that is derived from its record.
    """
    trace.has_orphan_records = False
    by_span, loose, prompts = _sorted_out(_without_repeats(trace.logs), trace.spans)
    synthetic_spans: dict[str, ParsedSpan] = {}
    for span_id, records in by_span.items():
        span = trace.spans.get(span_id or "")
        own_calls = _join_to_span(records, span)
        trace.has_orphan_records |= span is None and len(own_calls) < len(records)
        # The record of a span that has not come takes that span's id, so the span is a repeat if it does.
        synthetic_spans |= _synthetic_spans(own_calls, borrow_id=span is None and len(own_calls) == 1)
    for record, spans in pair_records(loose, trace.spans):
        for span in spans:
            _join(record, span)
        if not spans and record.role is RecordRole.REQUEST:
            unanswered = msgspec.structs.replace(record.call, outcome=Outcome.ABANDONED)
            synthetic_spans |= _synthetic_spans([msgspec.structs.replace(record, call=unanswered)])
        elif not spans:
            trace.has_orphan_records = True
    for record, spans in calls_of_prompts(prompts, [*trace.spans.values(), *synthetic_spans.values()]):
        add_prompt(record.call.messages[0], spans)
    return synthetic_spans


def open_requests(records: list[ParsedLog], spans: Mapping[str, ParsedSpan]) -> list[ParsedLog]:
    """Return the prompts and requests whose calls are still to come."""
    _, loose, prompts = _sorted_out(_without_repeats(records), spans)
    requests = [(record, calls) for record, calls in pair_records(loose, spans) if record.role in REQUESTS]
    # Where calls come one at a time, a later prompt or request shows that an earlier one was given up.
    last_ns = max((record.time_ns for record in (*prompts, *(each for each, _ in requests))), default=0)
    return [
        *(prompt for prompt, calls in calls_of_prompts(prompts, spans.values())[-1:] if not calls),
        *(
            request
            for request, calls in requests
            if not calls and not (request.links and request.links.by_order and request.time_ns < last_ns)
        ),
    ]


def _sorted_out(
    records: list[ParsedLog], spans: Mapping[str, ParsedSpan]
) -> tuple[dict[str | None, list[ParsedLog]], list[ParsedLog], list[ParsedLog]]:
    """Return the records that point to their span by its id, those that must be paired, and the prompts."""
    by_span: dict[str | None, list[ParsedLog]] = {}
    loose, prompts = [], []
    for record in records:
        span = spans.get(record.span_id or "")
        if record.role is RecordRole.PROMPT:
            prompts.append(record)
        elif record.links is None or (span and isinstance(span.step, ModelCall)):
            by_span.setdefault(record.span_id, []).append(record)
        else:
            loose.append(record)
    return by_span, loose, prompts


def _join_to_span(records: list[ParsedLog], span: ParsedSpan | None) -> list[ParsedLog]:
    """Fill the span's step from the records that point to it. Return those that are calls of their own."""
    step = span.step if span else None
    details = [record for record in records if record.role is not RecordRole.SPAN_PIECE]
    pieces = [record for record in records if record.role is RecordRole.SPAN_PIECE]
    if span is None or step is None:
        return details
    if not isinstance(step, ModelCall):
        for failure in filter(None, (record.call.failure for record in pieces)):
            step.fail(merged_failure(step.failure, failure), step.outcome if step.failure else Outcome.FAILED)
        return details
    others = [record for record in details if _is_another_call(step, record.call)]
    for record in details:
        if not any(record is other for other in others):
            merge_call(step, record.call)
    if pieces:
        merge_call(step, _pieced_together([record.call for record in pieces]))
    for record in records:
        span.context = inherit(span.context, record.context)
    return others


def _join(record: ParsedLog, span: ParsedSpan) -> None:
    assert isinstance(span.step, ModelCall)
    merge_call(span.step, record.call)
    span.context = inherit(span.context, record.context)
    if span.links and span.links.by_order:
        span.start_ns = span.step.start_ns = min(span.start_ns, record.start_ns)


def _without_repeats(records: list[ParsedLog]) -> list[ParsedLog]:
    time_of = attrgetter("time_ns")
    unique: list[ParsedLog] = []
    for _, group in groupby(sorted(records, key=time_of), time_of):
        same_time = list(group)
        unique += (
            same_time if len(same_time) == 1 else {msgspec.json.encode(r): r for r in same_time}.values()
        )
    return unique


def _is_another_call(call: ModelCall, other: ModelCall) -> bool:
    return bool(call.response_id and other.response_id and call.response_id != other.response_id)


def _pieced_together(pieces: list[ModelCall]) -> ModelCall:
    return msgspec.structs.replace(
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


def _synthetic_spans(records: list[ParsedLog], *, borrow_id: bool = False) -> dict[str, ParsedSpan]:
    spans = {}
    for record in records:
        call = record.call
        record_id = derive_span_id(record.trace_id, str(record.time_ns), call.response_id or "")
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
