"""Reads Jaeger's JSON, from its page's download or its query API."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from spanferry.sources.files.fields import ids
from spanferry.sources.files.fields.spans import RawEvent, from_microseconds, from_tags, new_span
from spanferry.sources.files.fields.values import object_of, objects_of, text_of
from spanferry.sources.files.formats.base import FileFormat, read_each
from spanferry.sources.files.records import Location, RawRecord, ReadResult


class JaegerFormat(FileFormat):
    """This format is a trace with its spans and their processes, or one span with its process."""

    name = "jaeger"
    signatures = ("spans processes", "spanID operationName")
    list_keys = ("spans",)

    def recognises(self, record: RawRecord) -> bool:
        return super().recognises(record) and "attributes" not in record  # else it is a flat span

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        read_span = partial(_read_span, object_of(record.get("processes")))
        return read_each(record.get("spans", [record]), location, read_span)


def _read_span(processes: RawRecord, span: RawRecord, location: Location) -> Iterator[ReadResult]:
    process = object_of(span.get("process") or processes.get(text_of(span.get("processID"))))
    tags = _tags(span.get("tags"))
    yield new_span(
        trace=span.get("traceID"),
        span=span.get("spanID"),
        parent=_parent(span),
        name=span.get("operationName"),
        start=span.get("startTime"),
        duration=from_microseconds(span.get("duration")),
        **from_tags(tags),
        kind=tags.get("span.kind"),
        attributes=tags,
        events=map(_event, objects_of(span.get("logs"))),
        resource=_tags(process.get("tags")) | {"service.name": process.get("serviceName")},
    )


def _parent(span: RawRecord) -> Any:
    """Return the parent's id. References also stand for links, which may lead to other traces."""
    trace = ids.trace_id(span.get("traceID"))
    references = [
        reference
        for reference in objects_of(span.get("references"))
        if not reference.get("traceID") or ids.trace_id(reference["traceID"]) == trace
    ]
    references.sort(key=lambda reference: reference.get("refType") != "CHILD_OF")
    return references[0].get("spanID") if references else span.get("parentSpanID")


def _event(log: RawRecord) -> RawEvent:
    fields = _tags(log.get("fields"))
    return fields.pop("event", None) or fields.get("message"), log.get("timestamp"), fields


def _tags(pairs: Any) -> RawRecord:
    return {text_of(pair.get("key")): pair.get("value") for pair in objects_of(pairs)}
