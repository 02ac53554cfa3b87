"""Reads Langfuse: a trace's download, the replies of its API, and exports of its tables.

Each observation becomes the span that Langfuse's own SDK would have sent.
"""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from spanferry.errors import InputError
from spanferry.model.ids import derive_span_id
from spanferry.sources.files.fields import ids
from spanferry.sources.files.fields.spans import new_span
from spanferry.sources.files.fields.values import count_of, object_of, objects_of, text_of
from spanferry.sources.files.formats.base import FileFormat, has_signature, read_each
from spanferry.sources.files.records import Location, RawRecord, ReadResult, TableRow, fold_keys, is_list

_OBSERVATION = "langfuse.observation."
# Where Langfuse keeps the rest of a span that came through OpenTelemetry.
_OTEL_KEYS = ("attributes", "resourceAttributes", "scope")
# The scores and manifests in the folder of an export to blob storage.
_OTHER_EXPORT_FILES = ("id timestamp dataType source", "projectId exportSource files")
_OLD_COUNTS = {"input": ("inputusage", "prompttokens"), "output": ("outputusage", "completiontokens")}


class LangfuseFormat(FileFormat):
    """This format is a Langfuse observation, or a trace with or without its observations."""

    name = "langfuse"
    signatures = (
        "trace observations",
        "id traceId type startTime",
        "id timestamp observations",
        "id timestamp sessionId userId tags",
        "id type startTime depth",
        *_OTHER_EXPORT_FILES,
    )
    list_keys = ("trace", "observations")

    def recognises(self, record: RawRecord) -> bool:
        return super().recognises(record) and "attributes" not in record  # else it is a flat span

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        if has_signature(record, *_OTHER_EXPORT_FILES):
            return
        fields = _fields(record)
        if "depth" in fields and "traceid" not in fields:
            raise InputError("Langfuse's log view has no models or tokens; use the trace's Download JSON")
        if "starttime" in fields or "traceid" in fields:
            yield from _read_observation({}, record, location)
            return
        trace = fold_keys(object_of(fields.get("trace"))) or fields
        observations: Any = fields.get("observations", trace.get("observations"))
        # A list of traces has only the ids of their observations, which come in another file.
        if is_list(observations) and not isinstance(next(iter(observations), ""), str):
            yield from read_each(observations, location, partial(_read_observation, _context(trace)))
        else:
            yield _trace_span(trace)


def _trace_span(trace: RawRecord) -> ReadResult:
    """Make a span that carries the trace's session and user to observations that are elsewhere."""
    return new_span(
        trace=trace.get("id"),
        span=derive_span_id(ids.trace_id(trace.get("id")), "trace"),
        parent=None,
        name=trace.get("name"),
        start=trace.get("timestamp"),
        attributes=_context(trace),
    )


def _context(trace: RawRecord) -> RawRecord:
    return {
        "langfuse.session.id": trace.get("sessionid"),
        "langfuse.user.id": trace.get("userid"),
        "langfuse.trace.metadata": _split_metadata(trace.get("metadata"))[0] or None,
    }


def _read_observation(context: RawRecord, record: RawRecord, location: Location) -> Iterator[ReadResult]:
    fields = _fields(record)
    metadata, kept = _split_metadata(fields.get("metadata"))
    # Where a page has turned the metadata into JSON text, it has done so to the input and output too.
    encoded = isinstance(fields.get("metadata"), str) and not isinstance(record, TableRow)
    own = {
        "type": text_of(fields.get("type")).strip().lower(),
        "input": _content(fields.get("input"), encoded),
        "output": _content(fields.get("output"), encoded),
        "model.name": fields.get("model") or fields.get("providedmodelname"),
        "model.parameters": object_of(fields.get("modelparameters")),
        "usage_details": _usage(fields),
        "prompt.name": fields.get("promptname"),
        "metadata": metadata,
    }
    _restore_original(own, kept["attributes"])
    named = {"langfuse.session.id": fields.get("sessionid"), "langfuse.user.id": fields.get("userid")}
    named |= {_OBSERVATION + key: value for key, value in own.items()}
    yield new_span(
        trace=fields.get("traceid") or fields.get("id"),
        span=fields.get("id"),
        parent=fields.get("parentobservationid"),
        name=fields.get("name"),
        start=fields.get("starttime"),
        end=fields.get("endtime"),
        attributes=kept["attributes"] | _present(context) | _present(named),
        status=fields.get("level"),
        message=fields.get("statusmessage"),
        scope=kept["scope"].get("name"),
        resource=kept["resourceAttributes"],
    )


def _restore_original(own: RawRecord, attributes: RawRecord) -> None:
    """Undo what Langfuse did to another library's span, so that it reads as it would have through OTLP."""
    if attributes and own["type"] == "span":  # its type for whatever it does not know
        own["type"] = None
    # It moves this attribute of Vercel's AI SDK into the output.
    is_vercel_call = own["type"] == "generation" and "ai.operationId" in attributes
    requests = objects_of(own["output"]) if is_vercel_call else []
    if requests and all("toolName" in each for each in requests):
        attributes.setdefault("ai.response.toolCalls", own.pop("output"))


def _fields(record: RawRecord) -> RawRecord:
    """Return the folded fields. Older versions write each cell of a CSV file as JSON, even text."""
    fields = fold_keys(record)
    if isinstance(record, TableRow) and text_of(fields.get("id")).startswith('"'):
        return {key: _unquoted(cell) or None for key, cell in fields.items() if cell != "null"}
    return fields


def _present(fields: RawRecord) -> RawRecord:
    return {key: value for key, value in fields.items() if value not in (None, "", {})}


def _split_metadata(value: Any) -> tuple[RawRecord, dict[str, RawRecord]]:
    """Separate the application's metadata from what was kept of the span: nested, as text or dotted."""
    metadata = dict(object_of(_unquoted(value)))
    kept = {name: dict(object_of(metadata.pop(name, None))) for name in _OTEL_KEYS}
    for key in list(metadata):
        name, _, rest = key.partition(".")
        if name in kept:
            kept[name][rest] = metadata.pop(key)
    return metadata, kept


def _content(value: Any, encoded: bool) -> Any:
    value = _unquoted(value) if encoded else value
    inner = _unquoted(value)
    value = inner if isinstance(inner, str) and inner.startswith(("{", "[")) else value
    return None if encoded and value == "null" else text_of(value)


def _unquoted(value: Any) -> Any:
    try:
        return json.loads(value) if isinstance(value, str) and value.startswith('"') else value
    except ValueError:
        return value


def _usage(fields: RawRecord) -> RawRecord:
    """Prefer `usageDetails`, which counts each token once. Older fields are sums, with 0 for unknown."""
    if details := object_of(fields.get("usagedetails")):
        return details
    usage = object_of(fields.get("usage"))
    if (usage.get("unit") or fields.get("unit") or "TOKENS") != "TOKENS":
        return {}
    counts = {
        side: next(filter(None, map(count_of, (usage.get(side), *map(fields.get, keys)))), None)
        for side, keys in _OLD_COUNTS.items()
    }
    return _present(counts)
