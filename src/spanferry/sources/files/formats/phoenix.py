"""Reads the spans of Arize Phoenix.

Phoenix nests the attributes that it receives, so they are flattened again.
"""

from collections.abc import Iterator

from spanferry.sources.files.fields.aliases import fields_of
from spanferry.sources.files.fields.attributes import attribute_columns, flattened
from spanferry.sources.files.fields.values import object_of, text_of
from spanferry.sources.files.formats.base import FileFormat
from spanferry.sources.files.formats.flat import flat_span
from spanferry.sources.files.records import Location, RawRecord, ReadResult, fold_keys


class PhoenixFormat(FileFormat):
    """This format is a row of Phoenix's data frame, or a span from its REST API."""

    name = "phoenix"
    signatures = ("context.trace_id start_time", "context span_kind start_time")

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        fields = fields_of(record)
        nested = object_of(fields.get("attributes")).items()
        attributes = dict(pair for key, value in nested for pair in flattened(key, value))
        attributes.update(attribute_columns(record, "attributes."))
        kind = text_of(fold_keys(record).get("spankind")).strip()
        if kind.upper() not in ("", "UNKNOWN"):
            attributes.setdefault("openinference.span.kind", kind)
        yield flat_span(record, fields, attributes)
