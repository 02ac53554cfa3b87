"""Recognises the log records that are about AI, and recasts each as a span, which the dialects then read."""

from collections.abc import Iterator
from typing import NamedTuple

from spanferry.model.ids import derive_span_id
from spanferry.model.parsed import RecordRole
from spanferry.model.telemetry import MS, Attributes, LogRecord, Span, SpanEvent
from spanferry.translation.dialects import events
from spanferry.translation.dialects.dialect import BRIDGED_RECORD, RECORD_BODY, Dialect, RecordKind
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.registry import DIALECTS
from spanferry.translation.dialects.values import as_number

_NAME = "event.name"
_DURATION = "duration_ms"


class KnownRecord(NamedTuple):
    """What a log record is, and how to read it."""

    name: str
    role: RecordRole
    dialects: tuple[Dialect, ...] = ()  # none for a record of the conventions
    by_session: bool = False


def _kinds_by_name() -> dict[str, tuple[RecordKind, tuple[Dialect, ...]]]:
    return {
        name: (kind, (Dialect(name="", key_prefixes=(), keys=kind.keys), dialect))
        for dialect in DIALECTS
        for kind in dialect.records
        for name in kind.names
    }


_KINDS = _kinds_by_name()


def recognise(record: LogRecord) -> KnownRecord | None:
    """Return what the record is, or None for the application's other logs."""
    scoped_name = f"{record.scope} {record.event_name}"
    for name in (record.event_name, record.attributes.get(_NAME), record.body, record.scope, scoped_name):
        if isinstance(name, str) and name in _KINDS:
            kind, dialects = _KINDS[name]
            if role := kind.role(record) if callable(kind.role) else kind.role:
                return KnownRecord(name, role, dialects, kind.by_session)
    name = record.event_name
    if name in events.DETAILS_EVENTS:
        return KnownRecord(name, RecordRole.SPAN_DETAILS)
    if name in events.MESSAGE_EVENT_ROLES or name == events.CHOICE_EVENT or events.is_exception(name):
        return KnownRecord(name, RecordRole.SPAN_PIECE)
    return None


def records_in(span: Span) -> Iterator[tuple[LogRecord, KnownRecord]]:
    """Yield what a library has put in the span in place of log records: its events, or the span itself."""
    held: list[tuple[str | None, int, Attributes]] = [
        (span.span_id, event.time_ns, event.attributes) for event in span.events
    ]
    if BRIDGED_RECORD in span.attributes:
        held.append((span.parent_id, span.start_ns, span.attributes))
    for span_id, time_ns, attributes in held:
        if _NAME not in attributes:
            continue
        record = LogRecord(
            trace_id=span.trace_id,
            span_id=span_id,
            time_ns=time_ns,
            attributes=attributes,
            resource=span.resource,
        )
        if known := recognise(record):
            # It is stored with its span, so it stays in that trace. Its response may not be among the spans.
            role = RecordRole.REQUEST_DETAILS if known.role is RecordRole.REQUEST else known.role
            yield record, KnownRecord(f"{known.name} (event)", role, known.dialects)


def attributes_of(record: LogRecord, known: KnownRecord) -> Attributes:
    if known.role is RecordRole.SPAN_DETAILS and isinstance(body := load(record.body), dict):
        return body | dict(record.attributes)
    return {**record.attributes, RECORD_BODY: record.body} if known.dialects else record.attributes


def as_span(record: LogRecord, known: KnownRecord, attributes: Attributes, trace_id: str) -> Span:
    """Return a span that ends at the record's time, below the span that the record points to."""
    duration_ns = int((as_number(attributes.get(_DURATION)) or 0) * MS)
    is_exception = events.is_exception(known.name)
    # Two records of one kind often share a millisecond, so only their values tell them apart.
    values = sorted(f"{key}={value}" for key, value in attributes.items() if isinstance(value, str | int))
    return Span(
        trace_id=trace_id,
        span_id=derive_span_id(known.name, str(record.time_ns), *values),
        parent_id=record.span_id if trace_id == record.trace_id and not known.by_session else None,
        name=known.name,
        start_ns=record.time_ns - duration_ns if 0 < duration_ns < record.time_ns else record.time_ns,
        end_ns=record.time_ns,
        attributes=attributes,
        events=[SpanEvent("exception", record.time_ns, attributes)] if is_exception else (),
        failed=is_exception,
        scope=known.name if known.dialects else record.scope,
        resource=record.resource,
    )
