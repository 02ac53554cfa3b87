"""Reads CloudWatch's `aws/spans`, and the log records that hold those spans' messages."""

from collections.abc import Iterator

import msgspec

from spanferry.diagnostics.formatting import counted
from spanferry.diagnostics.registry import log
from spanferry.model.telemetry import LogRecord, Span
from spanferry.sources.files.fields.values import resource_of
from spanferry.sources.files.formats.base import has_signature, read_each
from spanferry.sources.files.formats.flat import FlatFormat
from spanferry.sources.files.formats.split_content import holds_content, restore_content
from spanferry.sources.files.partial_records import PartialRecords
from spanferry.sources.files.records import Location, RawRecord, ReadResult


class CloudWatchFormat(FlatFormat):
    """This format is a flat span that waits for its messages, which may be in any file of the run."""

    name = "cloudwatch"
    signatures = ("spanId startTimeUnixNano", "body timeUnixNano", "body spanId scope")

    def __init__(self) -> None:
        self._parts = PartialRecords()

    def recognises(self, record: RawRecord) -> bool:
        return has_signature(record, *self.signatures) and super().recognises(record)

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        for item in super().read(record, location):
            if isinstance(item, Span):
                part = {"span": msgspec.to_builtins(item)}
                self._parts.add(f"{item.trace_id} {item.span_id}", False, part, location)
            elif isinstance(item, LogRecord) and holds_content(item.body):
                self._parts.add(f"{item.trace_id} {item.span_id}", True, {"content": item.body}, location)
            else:
                yield item

    def finish(self) -> Iterator[ReadResult]:
        without_span = 0
        for parts, location in self._parts.joined():
            if "span" in parts:
                yield from read_each([parts], location, _joined)
            else:
                without_span += 1
        if without_span:
            log.warning(
                "No span was found for %s of messages. Pass the log group aws/spans in the same run.",
                counted(without_span, "log record"),
            )

    def close(self) -> None:
        self._parts.close()


def _joined(parts: RawRecord, location: Location) -> Iterator[ReadResult]:
    span = msgspec.convert(parts["span"], Span)
    span.resource = resource_of(span.resource)
    if "content" in parts and (warning := restore_content(span, parts["content"])):
        log.warning("%s", warning)
    yield span
