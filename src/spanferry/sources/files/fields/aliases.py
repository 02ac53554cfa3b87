"""Lists the names that tools give to the fields of a span or a log record, and finds the fields by them."""

from typing import Any

from spanferry.sources.files.fields.values import object_of
from spanferry.sources.files.records import RawRecord, fold_key

# Case and punctuation do not matter, so `status.code` is also `StatusCode`. The first name with a value wins.
_ALIASES = {
    "trace": "trace_id context.trace_id span_context.trace_id trace.trace_id",
    "span": "span_id context.span_id span_context.span_id trace.span_id",
    "context": "span_context context",  # all that a header shows of the ids within
    "id": "id",  # the span's, if nothing else is
    "parent": "parent_span_id parent_id parent_span_context.span_id parent.span_id trace.parent_id parent",
    "name": "name span_name operation_name",
    "kind": "kind span_kind",
    "start": "start_time_unix_nano start_time start_time_ns start_time_ms start_timestamp started_at start",
    "end": "end_time_unix_nano end_time end_time_ns end_time_ms end_timestamp ended_at end",
    "time": "time_unix_nano timestamp hr_time time observed_time_unix_nano observed_timestamp",
    "duration": "duration",  # in a unit that the record does not name
    "nanoseconds": "duration_nano duration_nanos duration_ns",
    "microseconds": "duration_us duration_micros",
    "milliseconds": "duration_ms duration_millis",
    "seconds": "duration_s duration_seconds",
    "status": "status.code status.status_code status",
    "message": "status.message status.description",
    "attributes": "attributes span_attributes log_attributes",
    "tags": "tags",  # the attributes, if nothing else is
    "events": "events",
    "event_names": "events.name",
    "event_times": "events.timestamp",
    "event_attributes": "events.attributes",
    "scope": "scope.name instrumentation_scope.name instrumentation_library.name scope",
    "resource": "resource.attributes resource.raw_attributes resource",
    "service": "service_name",
    "body": "body",
    "event_name": "event_name",
    "severity": "severity_number severity_text",
}
_FIELDS = {
    fold_key(alias): (field, rank)
    for field, aliases in _ALIASES.items()
    for rank, alias in enumerate(aliases.split())
}
# The objects whose members have aliases. `context.trace_id` may be such a member, or a column of that name.
_OBJECTS = frozenset(
    fold_key(alias.partition(".")[0])
    for names in _ALIASES.values()
    for alias in names.split()
    if "." in alias
)


def field_named(key: str) -> str | None:
    return _FIELDS.get(fold_key(key), (None,))[0]


def fields_of(record: RawRecord) -> RawRecord:
    """Return the record's fields by their names in the table. One that is there but empty is None."""
    found: list[tuple[tuple[str, int], Any]] = []
    for key, value in record.items():
        folded = fold_key(key)
        if folded in _FIELDS:
            found.append((_FIELDS[folded], value))
        if folded in _OBJECTS:
            members = ((folded + fold_key(name), member) for name, member in object_of(value).items())
            found += [(_FIELDS[path], member) for path, member in members if path in _FIELDS]
    fields: RawRecord = {}
    for (field, _), value in sorted(found, key=lambda each: each[0]):
        if fields.get(field) is None:
            fields[field] = None if value == "" or value != value else value  # pandas writes NaN for a gap
    return fields
