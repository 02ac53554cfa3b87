"""OTLP/JSON: a request, one resource's part of a request, or one span."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from spanferry.errors import InputError
from spanferry.model.telemetry import Attributes, Span
from spanferry.otlp import json
from spanferry.otlp.json_repair import repair_scope
from spanferry.sources.files.fields.spans import NO_RESOURCE
from spanferry.sources.files.records import Format, Item, Location, Record, describe, each, folded

_GROUPS = ("resourcespans", "resourcelogs", "batches")
_SCOPES = ("scopespans", "scopelogs", "instrumentationlibraryspans", "instrumentationlibrarylogs")


class Otlp(Format):
    name = "otlp"
    signatures: tuple[str, ...] = ("resourceSpans", "resourceLogs", *_SCOPES, "spanId startTimeUnixNano")
    holders = (*_GROUPS, *_SCOPES, "spans", "logRecords")

    def recognises(self, record: Record) -> bool:
        return super().recognises(record) and not isinstance(record.get("attributes"), dict)

    def read(self, record: Record, place: Location) -> Iterator[Item]:
        fields = folded(record)
        if "spanid" in fields:
            yield self.read_span(record, "", NO_RESOURCE)
        elif not fields.keys().isdisjoint(_SCOPES):
            yield from self._read_group(record, place)
        elif self.recognises(record) or "batches" in fields:
            for key in _GROUPS:
                yield from each(fields.get(key), place, self._read_group)
        else:
            raise InputError(f"expected an OTLP request, found {describe(record)}")

    def read_span(self, node: Record, scope: str, resource: Attributes) -> Span:
        span = json.convert_span(node, scope, resource)
        if isinstance(span, str):
            raise InputError(f"a span is left out: {span}")
        return span

    def _read_group(self, record: Record, place: Location) -> Iterator[Item]:
        group = folded(record)
        for key in _SCOPES:
            yield from each(group.get(key), place, partial(self._read_scope, group.get("resource")))

    def _read_scope(self, raw_resource: Any, record: Record, place: Location) -> Iterator[Item]:
        """Each item is decoded alone, as the list may be longer than memory and a problem needs its line."""
        scoped = folded(record)
        scope = repair_scope(scoped.get("scope") or scoped.get("instrumentationlibrary")).name
        resource = json.convert_resource(raw_resource)
        logs = scoped.get("logrecords") or scoped.get("logs")
        yield from each(scoped.get("spans"), place, lambda node, _: [self.read_span(node, scope, resource)])
        yield from each(logs, place, lambda node, _: [json.convert_log_record(node, scope, resource)])
