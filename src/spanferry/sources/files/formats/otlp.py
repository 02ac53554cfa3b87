"""OTLP/JSON: a request, one resource's part of a request, or one span."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from spanferry.errors import InputError
from spanferry.model.telemetry import LogRecord, Span
from spanferry.otlp import json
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
            yield self.read_span(record)
        elif not fields.keys().isdisjoint(_SCOPES):
            yield from self._read_group(record, place)
        elif self.recognises(record) or "batches" in fields:
            for key in _GROUPS:
                yield from each(fields.get(key), place, self._read_group)
        else:
            raise InputError(f"expected an OTLP request, found {describe(record)}")

    def read_span(self, node: Record) -> Span:
        decoded = json.convert({"resourceSpans": [{"scopeSpans": [{"spans": [node]}]}]})
        if decoded.rejected:
            raise InputError(f"a span is left out: {decoded.rejected[0]}")
        return decoded.batch.spans[0]

    def _read_group(self, record: Record, place: Location) -> Iterator[Item]:
        group = folded(record)
        for key in _SCOPES:
            yield from each(group.get(key), place, partial(self._read_scope, group.get("resource")))

    def _read_scope(self, resource: Any, record: Record, place: Location) -> Iterator[Item]:
        """Each item is decoded alone, as the list may be longer than memory and a problem needs its line."""
        scoped = folded(record)
        origin = _read_log({}, resource, scoped.get("scope") or scoped.get("instrumentationlibrary"))

        def placed(item: Span | LogRecord) -> list[Item]:
            item.scope, item.resource = origin.scope, origin.resource
            return [item]

        logs = scoped.get("logrecords") or scoped.get("logs")
        yield from each(scoped.get("spans"), place, lambda node, _: placed(self.read_span(node)))
        yield from each(logs, place, lambda node, _: placed(_read_log(node)))


def _read_log(node: Record, resource: Any = None, scope: Any = None) -> LogRecord:
    group = {"resource": resource, "scopeLogs": [{"scope": scope, "logRecords": [node]}]}
    return json.convert({"resourceLogs": [group]}).batch.logs[0]
