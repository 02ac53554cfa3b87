"""Reads what the Python SDK's console exporters print, amid the application's other output."""

import re
from collections.abc import Iterator
from typing import Any

from spanferry.model.telemetry import LogRecord, Span
from spanferry.otlp.fields import event_name
from spanferry.otlp.json_fields import read_id
from spanferry.sources.files.fields.spans import listed_events, new_span
from spanferry.sources.files.fields.times import time_ns
from spanferry.sources.files.fields.values import (
    attributes_of,
    object_of,
    resource_of,
    structured_value,
    text_of,
)
from spanferry.sources.files.formats.base import FileFormat
from spanferry.sources.files.records import Location, RawRecord, ReadResult

_OPENING = re.compile(r'\{\s*"(?:name": ".*",\s*"context"|name": .*\n|body":)|\{\s*$')


class ConsoleFormat(FileFormat):
    """This format is the JSON of `ConsoleSpanExporter` and of its counterpart for log records."""

    name = "console"
    signatures = ("context kind start_time", "body severity_number trace_flags")
    allows_other_output = True

    def is_damaged_record(self, start: str) -> bool:
        return bool(_OPENING.match(start))

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        yield _log_record(record) if "body" in record else _span(record)


def _span(record: RawRecord) -> Span:
    context, status = object_of(record.get("context")), object_of(record.get("status"))
    return new_span(
        trace=context.get("trace_id"),
        span=context.get("span_id"),
        parent=record.get("parent_id"),
        name=record.get("name"),
        start=record.get("start_time"),
        end=record.get("end_time"),
        attributes=object_of(record.get("attributes")),
        events=listed_events(record.get("events")),
        status=status.get("status_code"),
        message=status.get("description"),
        kind=record.get("kind"),
        scope=object_of(record.get("instrumentation_scope")).get("name"),
        resource=_resource(record),
    )


def _log_record(record: RawRecord) -> LogRecord:
    attributes = attributes_of(object_of(record.get("attributes")))
    return LogRecord(
        trace_id=_id(record.get("trace_id"), 16),
        span_id=_id(record.get("span_id"), 8),
        time_ns=time_ns(record.get("timestamp") or record.get("observed_timestamp")),
        event_name=event_name(text_of(record.get("event_name")), attributes),
        body=structured_value(record["body"]),
        attributes=attributes,
        resource=resource_of(_resource(record)),
    )


def _id(value: Any, size: int) -> str | None:
    return read_id(text_of(value).removeprefix("0x"), size)


def _resource(record: RawRecord) -> RawRecord:
    """Return the resource's attributes, which early versions print in place of the resource."""
    resource = object_of(record.get("resource"))
    return object_of(resource.get("attributes", resource))
