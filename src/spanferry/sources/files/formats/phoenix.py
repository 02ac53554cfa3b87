"""Reads the spans of Arize Phoenix.

Phoenix nests the attributes that it receives, so they are flattened again.
"""

from collections.abc import Iterator
from typing import Any

from spanferry.errors import InputError
from spanferry.sources.files.fields.spans import listed_events, new_span
from spanferry.sources.files.fields.values import count_of, object_of, parse_structure, text_of
from spanferry.sources.files.formats.base import FileFormat
from spanferry.sources.files.records import Location, RawRecord, ReadResult, TableRow, fold_keys

_PREFIX = "attributes."
_KIND = "openinference.span.kind"
_TEXTS = ("input.value", "output.value")
_LISTS = ("llm.input_messages", "llm.output_messages", "llm.tools", "llm.prompts")
# These were one attribute of JSON each, which Phoenix may have parsed.
_DOCUMENTS = (
    *_TEXTS,
    "metadata",
    "parameters",
    ".json_schema",
    ".arguments",
    ".variables",
    ".content",
    ".messages",
    ".system_instructions",
    ".definitions",
    ".call.result",
)


class PhoenixFormat(FileFormat):
    """This format is a row of Phoenix's data frame, as JSON or CSV, or a span from its REST API."""

    name = "phoenix"
    signatures = ("context.trace_id start_time", "context span_kind start_time")

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        fields = fold_keys(record)
        context = object_of(fields.get("context"))
        attributes = dict(_attributes(record, fields))
        kind = text_of(fields.get("spankind")).strip()
        if kind.upper() not in ("", "UNKNOWN"):
            attributes.setdefault(_KIND, kind)
        yield new_span(
            trace=fields.get("contexttraceid") or context.get("trace_id"),
            span=fields.get("contextspanid") or context.get("span_id"),
            parent=fields.get("parentid"),
            name=fields.get("name"),
            start=fields.get("starttime"),
            end=fields.get("endtime"),
            attributes=attributes,
            events=listed_events(fields.get("events")),
            status=fields.get("statuscode"),
            message=fields.get("statusmessage"),
        )


def _attributes(record: RawRecord, fields: RawRecord) -> Iterator[tuple[str, Any]]:
    for key, value in object_of(fields.get("attributes")).items():
        yield from _flattened(key, value)
    for column, value in record.items():
        if value is not None and column[: len(_PREFIX)].lower() == _PREFIX:
            key = (column if column.startswith(_PREFIX) else column.lower())[len(_PREFIX) :]
            yield from _flattened(key, _cell(key, value) if isinstance(record, TableRow) else value)


def _cell(key: str, text: str) -> Any:
    """Read a cell. pandas writes a structure as Python prints it, and 7 as 7.0 if the column has gaps."""
    if key in _TEXTS:
        return text
    if key in _LISTS or text.startswith(("{'", "[{'", "['")):
        if (structure := parse_structure(text)) is None and key in _LISTS:
            raise InputError(f"the cell {_PREFIX}{key} is broken or cut short")
        return text if structure is None else structure
    count = count_of(text) if "token" in key or text.endswith(".0") else None
    return text if count is None else count


def _flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if key.endswith(_DOCUMENTS):
        yield key, value
    elif isinstance(value, dict):
        for name, member in value.items():
            yield from _flattened(f"{key}.{name}", member)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for index, item in enumerate(value):
            yield from _flattened(f"{key}.{index}", item)
    elif value is not None:
        yield key, value
