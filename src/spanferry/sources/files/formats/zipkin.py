"""Reads Zipkin's v2 JSON: a list of spans, or a list of traces that are such lists."""

import re
from collections.abc import Iterator

from spanferry.errors import InputError
from spanferry.model.ids import derive_span_id
from spanferry.sources.files.fields import ids
from spanferry.sources.files.fields.spans import RawEvent, from_microseconds, from_tags, new_span
from spanferry.sources.files.fields.values import object_of, objects_of, text_of
from spanferry.sources.files.formats.base import FileFormat
from spanferry.sources.files.records import Location, RawRecord, ReadResult

# Exporters mix the resource's attributes into the tags.
_RESOURCE_PREFIXES = ("service.", "host.", "os.", "process.", "telemetry.")
# An event as `"name":{...}` from Java, `name: {...}` from Go and `name|{...}|0` from the Collector.
_EVENT = re.compile(r'"?([^"{|]{1,200}?)"?(?:: ?|\|)(\{.*\})(?:\|\d+)?', re.S)


class ZipkinFormat(FileFormat):
    """This format is a Zipkin span, in which every tag is text."""

    name = "zipkin"
    signatures = tuple(f"traceId id {key}" for key in ("localEndpoint", "duration", "tags", "annotations"))

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        if "binaryAnnotations" in record:
            raise InputError("this is Zipkin's v1 format; download the trace from /api/v2/trace/ID")
        tags = dict(object_of(record.get("tags")))
        resource = {key: tags.pop(key) for key in list(tags) if key.startswith(_RESOURCE_PREFIXES)}
        events = [_event(annotation) for annotation in objects_of(record.get("annotations"))]
        span, parent = record.get("id"), record.get("parentId")
        if record.get("shared") is True:  # a server's half of a request has the id of the client's half
            span, parent = derive_span_id(ids.span_id(span), "shared"), span
        yield new_span(
            trace=record.get("traceId"),
            span=span,
            parent=parent,
            name=record.get("name"),
            start=record.get("timestamp"),
            duration=from_microseconds(record.get("duration")),
            **from_tags(tags),
            kind=record.get("kind"),
            attributes=tags,
            events=events,
            resource={"service.name": object_of(record.get("localEndpoint")).get("serviceName")} | resource,
        )


def _event(annotation: RawRecord) -> RawEvent:
    text, time = text_of(annotation.get("value")), annotation.get("timestamp")
    if len(named := object_of(text)) == 1:  # Python's `{"name": {...}}`
        [(name, attributes)] = named.items()
        return name, time, object_of(attributes)
    match = _EVENT.fullmatch(text)
    return (match[1], time, object_of(match[2])) if match else (text, time, {})
