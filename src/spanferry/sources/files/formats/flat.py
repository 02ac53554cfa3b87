"""Reads flat spans and log records: objects or rows that each carry their own resource and scope.

CloudWatch, ClickHouse, the SDKs and people's own scripts all write these. They differ mostly in what they
call the fields, which `fields/aliases.py` lists.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from spanferry.errors import InputError
from spanferry.model.telemetry import LogRecord, Span
from spanferry.otlp.fields import event_name
from spanferry.sources.files.fields import ids
from spanferry.sources.files.fields.aliases import field_named, fields_of
from spanferry.sources.files.fields.attributes import attribute_columns, attributes_in
from spanferry.sources.files.fields.spans import RawEvent, listed_events, new_span
from spanferry.sources.files.fields.times import duration_ns, hrtime_ns, time_or, unit_ns
from spanferry.sources.files.fields.values import (
    attributes_of,
    list_of,
    parse_structure,
    resource_of,
    structured_value,
    text_of,
)
from spanferry.sources.files.formats.base import FileFormat, has_signature
from spanferry.sources.files.records import Location, RawRecord, ReadProblem, ReadResult, describe

JAVASCRIPT_CONSOLE = "traceId id kind timestamp duration attributes"

_CLICKHOUSE = "SpanName Timestamp"  # whose durations are nanoseconds
_UNITS = {"nanoseconds": 1, "microseconds": 10**3, "milliseconds": 10**6, "seconds": 10**9}
# An application's own log line may have ids, a time and attributes too, but it has none of these.
_OF_SPANS_ONLY = ("start", "end", "duration", *_UNITS, "parent")
_NOTHING = ("", "null", "none", "nan")
_ATTRIBUTES = "attributes."
_RESOURCE = ("resource.attributes.", "resource._attributes.")


class FlatFormat(FileFormat):
    """This format is a flat span or log record, under any of the usual names for its fields."""

    name = "spans"

    def recognises(self, record: RawRecord) -> bool:
        fields = fields_of(record)
        return _is_log_record(fields) or _is_span(record, fields)

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        fields = fields_of(record)
        is_log_record = _is_log_record(fields)
        if not is_log_record and fields.keys().isdisjoint(_OF_SPANS_ONLY):
            raise InputError(f"expected a span with a start time, found {describe(record)}")
        causes = list(_parse_cells(fields))
        try:
            duration = _duration(record, fields)
        except InputError as error:
            duration = 0
            causes.append(str(error))
        if is_log_record:
            yield _log_record(record, fields)
        else:
            yield flat_span(record, fields, _attributes(record, fields), duration)
        yield from (ReadProblem(location, cause) for cause in causes)


def flat_span(record: RawRecord, fields: RawRecord, attributes: RawRecord, duration: int = 0) -> Span:
    kind = fields.get("kind")
    if type(kind) is int and (hrtime_ns(fields.get("start")) or has_signature(record, JAVASCRIPT_CONSOLE)):
        kind += 1  # the JavaScript SDK counts from 0
    return new_span(
        trace=fields.get("trace"),
        span=fields.get("span") or fields.get("id"),
        parent=fields.get("parent"),
        name=fields.get("name"),
        start=fields.get("start") or fields.get("time"),
        end=fields.get("end"),
        duration=duration,
        attributes=attributes,
        events=_events(fields),
        status=_text_or_number(fields.get("status")),
        message=fields.get("message"),
        kind=kind,
        scope=_text_or_number(fields.get("scope")),
        resource=_resource(record, fields),
    )


def _is_span(record: RawRecord, fields: RawRecord) -> bool:
    if fields.keys().isdisjoint(_OF_SPANS_ONLY):
        return False
    if "context" in fields and not any(record.values()):
        fields = {"trace": None, "span": None} | fields
    if "attributes" in fields or any(key.lower().startswith(_ATTRIBUTES) for key in record):
        return "trace" in fields and ("span" in fields or "id" in fields)
    return {"trace", "span", "name"} <= fields.keys() and ("start" in fields or "parent" in fields)


def _is_log_record(fields: RawRecord) -> bool:
    has_marks = "body" in fields and ("severity" in fields or {"span", "scope"} <= fields.keys())
    return has_marks and not (fields.get("start") or fields.get("end"))


def _parse_cells(fields: RawRecord) -> Iterator[str]:
    """Parse the structures that a table has turned into text, and yield a cause for each broken one."""
    for field in ("attributes", "resource", "events", "event_attributes"):
        if isinstance(text := fields.get(field), str):
            fields[field] = parse_structure(text)
            is_lost = field == "attributes" or text.lstrip().startswith(("{", "["))
            if fields[field] is None and is_lost and text.strip().lower() not in _NOTHING:
                yield f"the {field.replace('_', ' ')} cell {describe(text)} is broken or cut short"


def _log_record(record: RawRecord, fields: RawRecord) -> LogRecord:
    attributes, body = attributes_of(_attributes(record, fields)), fields["body"]
    if isinstance(body, str) and body.startswith("{'"):  # as pandas writes an object into a table
        body = parse_structure(body) or body
    return LogRecord(
        trace_id=ids.optional_trace_id(fields.get("trace")),
        span_id=ids.optional_span_id(fields.get("span")),
        time_ns=time_or(fields.get("time"), 0),
        event_name=event_name(text_of(fields.get("event_name")), attributes),
        body=structured_value(body),
        attributes=attributes,
        scope=text_of(_text_or_number(fields.get("scope"))),
        resource=resource_of(_resource(record, fields)),
    )


def _duration(record: RawRecord, fields: RawRecord) -> int:
    if fields.get("end") and (fields.get("start") or fields.get("time")):
        return 0
    for field, unit in _UNITS.items():
        if fields.get(field) is not None:
            return duration_ns(fields[field], unit)
    if not (value := fields.get("duration")):
        return 0
    if hrtime_ns(value) is not None or has_signature(record, _CLICKHOUSE):
        return duration_ns(value, 1)
    # Tools that count in units this small do so throughout. Others mix seconds and milliseconds.
    if (of_start := unit_ns(fields.get("start") or fields.get("time"))) and of_start <= 10**3:
        return duration_ns(value, of_start)
    raise InputError("the duration is left out, as its unit is unknown; name it duration_ms or duration_ns")


def _attributes(record: RawRecord, fields: RawRecord) -> RawRecord:
    own = attributes_in(fields.get("attributes") or (None if "attributes" in fields else fields.get("tags")))
    if attributes := own | dict(attribute_columns(record, _ATTRIBUTES)):
        return attributes
    # A wide table has the attributes among its own columns, whose names may have been capitalised.
    columns = (key for key in record if "." in key and not field_named(key))
    wide = type(record)({key.lower() if key[0].isupper() else key: record[key] for key in columns})
    return dict(attribute_columns(wide, ""))


def _resource(record: RawRecord, fields: RawRecord) -> RawRecord:
    service = {"service.name": fields["service"]} if fields.get("service") else {}
    own = attributes_in(fields.get("resource"))
    return service | own | dict(pair for prefix in _RESOURCE for pair in attribute_columns(record, prefix))


def _events(fields: RawRecord) -> list[RawEvent]:
    """Read a list of events, or ClickHouse's three lists, which hold one field of each event."""
    columns = (list_of(fields.get(f"event_{part}")) for part in ("names", "times", "attributes"))
    nested: list[RawEvent] = [
        (name, time, attributes_in(attributes)) for name, time, attributes in zip_longest(*columns)
    ]
    return nested or listed_events(fields.get("events"))


def _text_or_number(value: Any) -> Any:
    """Return None for an object, in which the field was looked for and not found."""
    return None if isinstance(value, dict) or (isinstance(value, str) and value.startswith("{")) else value
