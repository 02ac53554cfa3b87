"""Joins GenAI log records to the spans that they describe."""

from itertools import groupby
from operator import attrgetter

import msgspec

from spanferry.model.calls import ModelCall, inherit
from spanferry.model.ids import derive_span_id
from spanferry.model.messages import Message
from spanferry.model.parsed import ParsedLog, ParsedSpan
from spanferry.translation.matching.merging import merge_call
from spanferry.translation.outputs import AssembledTrace


def join_log_records(trace: AssembledTrace) -> dict[str, ParsedSpan]:
    """Fill the trace's calls from its records.

    Return a synthetic span for each call that has no span, by an id that is derived from its record.
    """
    by_span: dict[str | None, list[ParsedLog]] = {}
    for record in _without_repeats(trace.logs):
        by_span.setdefault(record.span_id, []).append(record)
    synthetic_spans = {}
    trace.has_orphan_records = False
    for span_id, records in by_span.items():
        span = trace.spans.get(span_id or "")
        wholes = [record for record in records if record.whole]
        if span is not None and isinstance(span.step, ModelCall):
            own = [record for record in wholes if not _is_another_call(span.step, record.call)]
            wholes = [record for record in wholes if _is_another_call(span.step, record.call)]
            for record in own:
                merge_call(span.step, record.call)
            if pieces := [record.call for record in records if not record.whole]:
                merge_call(span.step, _pieced_together(pieces))
            for record in records:
                span.context = inherit(span.context, record.context)
        trace.has_orphan_records |= span is None and len(wholes) < len(records)
        # The record of a span that has not come takes that span's id, so the span is a repeat if it does.
        borrow_id = span is None and len(wholes) == 1
        for record in wholes:
            record_id = derive_span_id(record.trace_id, str(record.time_ns), record.call.response_id or "")
            synthetic_spans[record_id] = _synthetic_span(record, record_id, borrow_id)
    return synthetic_spans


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


def _synthetic_span(record: ParsedLog, record_id: str, borrow_id: bool) -> ParsedSpan:
    call = record.call
    if borrow_id and record.span_id:
        call.span_id, call.parent_id = record.span_id, None
    else:
        call.span_id, call.parent_id = record_id, record.span_id
    call.trace_id = record.trace_id
    call.start_ns = call.end_ns = record.time_ns
    return ParsedSpan(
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
    )
