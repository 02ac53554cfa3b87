"""Reads the traces of MLflow 2 and 3."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from spanferry.errors import InputError
from spanferry.model.telemetry import Span
from spanferry.otlp.json_fields import read_id
from spanferry.sources.files.fields.spans import NO_RESOURCE, listed_events, new_span
from spanferry.sources.files.fields.values import (
    attributes_of,
    object_of,
    objects_of,
    parse_structure,
    resource_of,
    text_of,
)
from spanferry.sources.files.formats.base import FileFormat, read_each
from spanferry.sources.files.formats.otlp import OtlpFormat
from spanferry.sources.files.records import Location, RawRecord, ReadResult, fold_keys

_ON_EVERY_SPAN = "mlflow.traceRequestId"
_CONTEXT = ("mlflow.trace.session", "mlflow.trace.user")
_RESOURCE_PREFIXES = ("service.", "host.", "os.", "process.")


class MlflowFormat(FileFormat):
    """This format is a trace's JSON, a row of `search_traces`, a reply of the API, or a span alone."""

    name = "mlflow"
    signatures = (
        "info data",
        "trace_info spans",
        "trace trace_metadata",
        "spans trace_metadata",
        "spans request_metadata",
    )
    list_keys = ("data", "spans")

    def recognises(self, record: RawRecord) -> bool:
        attributes = record.get("attributes")
        is_own_span = isinstance(attributes, dict) and _ON_EVERY_SPAN in attributes and _has_own_ids(record)
        return is_own_span or super().recognises(record)

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        info, spans = ({}, [record]) if "attributes" in record else _info_and_spans(fold_keys(record))
        metadata = _pairs(info.get("tracemetadata") or info.get("requestmetadata"))
        tags = _pairs(info.get("tags"))
        context = attributes_of({key: metadata.get(key) or tags.get(key) for key in _CONTEXT})
        resource = {key: value for key, value in tags.items() if key.startswith(_RESOURCE_PREFIXES)}
        return read_each(spans, location, partial(_read_span, context, resource))


def _has_own_ids(record: RawRecord) -> bool:
    """Return whether MLflow wrote this span, and not a store that it was sent to."""
    return "context" in record or "span_id" in record


def _info_and_spans(fields: RawRecord) -> tuple[RawRecord, Any]:
    """Return a trace's info and its spans. A row has the whole trace in one cell, and parts in others."""
    fields = fold_keys(object_of(fields.get("trace"))) or fields
    info = fold_keys(object_of(fields.get("info") or fields.get("traceinfo"))) or fields
    spans = object_of(fields.get("data")).get("spans", fields.get("spans"))
    spans = parse_structure(spans) if isinstance(spans, str) else spans
    if spans is None:
        raise InputError("the trace's spans are missing or cut short, as by a spreadsheet's limit on a cell")
    return info, spans


def _pairs(value: Any) -> RawRecord:
    return object_of(value) or {text_of(pair.get("key")): pair.get("value") for pair in objects_of(value)}


def _read_span(
    context: RawRecord, resource: RawRecord, node: RawRecord, location: Location
) -> Iterator[ReadResult]:
    span = (
        OtlpFormat().read_span(node, "", NO_RESOURCE)
        if isinstance(node.get("attributes"), list)
        else _span(node)
    )
    span.attributes = {**context, **span.attributes}
    span.resource = resource_of(resource)
    yield span


def _span(node: RawRecord) -> Span:
    ids, status = object_of(node.get("context")) or node, object_of(node.get("status"))
    trace = text_of(ids.get("trace_id"))
    return new_span(
        # Version 3.5 writes `tr-HEX` or `trace:/LOCATION/HEX`.
        trace=read_id(trace, 16) or trace.rpartition("/")[2].removeprefix("tr-") or None,
        span=_span_id(ids.get("span_id")),
        parent=_span_id(node.get("parent_span_id") or node.get("parent_id")),
        name=node.get("name"),
        start=node.get("start_time_unix_nano") or node.get("start_time"),
        end=node.get("end_time_unix_nano") or node.get("end_time"),
        attributes={key: _decoded(key, value) for key, value in object_of(node.get("attributes")).items()},
        events=listed_events(node.get("events")),
        status=status.get("code") or node.get("status_code"),
        message=status.get("message") or node.get("status_message"),
    )


def _span_id(value: Any) -> Any:
    return read_id(value, 8) or value


def _decoded(key: str, value: Any) -> Any:
    """Decode an attribute. MLflow stores each as JSON, which only its own dialect expects."""
    if key.startswith("mlflow.") or not isinstance(value, str) or value.startswith(("{", "[")):
        return value
    try:
        return json.loads(value)
    except ValueError:
        return value
