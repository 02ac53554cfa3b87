"""Reads files of OTLP/JSON."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from spanferry.errors import InputError
from spanferry.model.telemetry import Attributes, Span
from spanferry.otlp import json
from spanferry.otlp.json_repair import repair_scope
from spanferry.sources.files.fields.spans import NO_RESOURCE
from spanferry.sources.files.formats.base import FileFormat, has_signature, read_each
from spanferry.sources.files.records import Location, RawRecord, ReadResult, TableRow, describe, fold_keys

_GROUPS = ("resourcespans", "resourcelogs", "batches")
_SCOPES = ("scopespans", "scopelogs", "instrumentationlibraryspans", "instrumentationlibrarylogs")


class OtlpFormat(FileFormat):
    """This format is an OTLP request, one resource's part of a request, or one span."""

    name = "otlp"
    signatures: tuple[str, ...] = ("resourceSpans", "resourceLogs", *_SCOPES, "spanId startTimeUnixNano")
    list_keys = (*_GROUPS, *_SCOPES, "spans", "logRecords")

    def recognises(self, record: RawRecord) -> bool:
        return super().recognises(record) and not _is_flat_span(record)

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        fields = fold_keys(record)
        if "spanid" in fields:
            yield self.read_span(record, "", NO_RESOURCE)
        elif not fields.keys().isdisjoint(_SCOPES):
            yield from self._read_group(record, location)
        elif self.recognises(record) or "batches" in fields:
            for key in _GROUPS:
                yield from read_each(fields.get(key), location, self._read_group)
        else:
            raise InputError(f"expected an OTLP request, found {describe(record)}")

    def read_span(self, node: RawRecord, scope: str, resource: Attributes) -> Span:
        span = json.convert_span(node, scope, resource)
        if isinstance(span, str):
            raise InputError(f"a span is left out: {span}")
        return span

    def _read_group(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        group = fold_keys(record)
        for key in _SCOPES:
            yield from read_each(group.get(key), location, partial(self._read_scope, group.get("resource")))

    def _read_scope(self, raw_resource: Any, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        """Decode each item alone, as the list may be longer than memory and a problem needs its line."""
        scoped = fold_keys(record)
        scope = repair_scope(scoped.get("scope") or scoped.get("instrumentationlibrary")).name
        resource = json.convert_resource(raw_resource)
        logs = scoped.get("logrecords") or scoped.get("logs")
        yield from read_each(
            scoped.get("spans"), location, lambda node, _: [self.read_span(node, scope, resource)]
        )
        yield from read_each(logs, location, lambda node, _: [json.convert_log_record(node, scope, resource)])


def _is_flat_span(record: RawRecord) -> bool:
    """Return whether this is a span with OTLP's names but not its structure, as CloudWatch keeps them."""
    return has_signature(record, "spanId") and (
        isinstance(record, TableRow)
        or "resource" in record
        or isinstance(record.get("attributes"), dict | str)
    )
