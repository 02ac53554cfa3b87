"""OTLP/JSON: a request, or one resource's part of a request."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from spanferry.errors import InputError
from spanferry.sources.files.records import Format, Item, Place, Problem, Record, describe, each, folded
from spanferry.sources.otlp import json

_SPAN_SCOPES = ("scopespans", "instrumentationlibraryspans")
_LOG_SCOPES = ("scopelogs", "instrumentationlibrarylogs")


class Otlp(Format):
    name = "otlp"
    signatures: tuple[str, ...] = (
        "resourceSpans",
        "resourceLogs",
        "resourceMetrics",
        *_SPAN_SCOPES,
        *_LOG_SCOPES,
    )
    holders: tuple[str, ...] = (
        "resourceSpans",
        "resourceLogs",
        *_SPAN_SCOPES,
        *_LOG_SCOPES,
        "spans",
        "logRecords",
        "logs",
    )

    def read(self, record: Record, place: Place) -> Iterator[Item]:
        if not self.recognises(record):
            raise InputError(f"expected an OTLP request, found {describe(record)}")
        request = folded(record)
        for key in ("resourcespans", "batches", "resourcelogs"):
            yield from each(request.get(key), place, self._read_group)
        yield from self._read_group(record, place)

    def _read_group(self, record: Record, place: Place) -> Iterator[Item]:
        group = folded(record)
        for key in (*_SPAN_SCOPES, *_LOG_SCOPES):
            yield from each(group.get(key), place, partial(self._read_scope, group.get("resource")))

    def _read_scope(self, resource: Any, record: Record, place: Place) -> Iterator[Item]:
        """Decode the scope once, and then each item on its own, so that a problem has the item's line."""
        scoped = folded(record)
        scope = scoped.get("scope") or scoped.get("instrumentationlibrary")
        stand_in = {"resource": resource, "scopeLogs": [{"scope": scope, "logRecords": [{}]}]}
        origin = json.convert({"resourceLogs": [stand_in]}).batch.logs[0]

        def read_span(node: Record, place: Place) -> Iterator[Item]:
            yield from decode({"resourceSpans": [{"scopeSpans": [{"spans": [self.mend(node)]}]}]}, place)

        def read_log(node: Record, place: Place) -> Iterator[Item]:
            yield from decode({"resourceLogs": [{"scopeLogs": [{"logRecords": [node]}]}]}, place)

        def decode(request: Record, place: Place) -> Iterator[Item]:
            decoded = json.convert(request)
            for item in (*decoded.batch.spans, *decoded.batch.logs):
                item.scope, item.resource = origin.scope, origin.resource
                yield item
            for reason in decoded.rejected:
                yield Problem(place, f"a span is left out: {reason}")

        yield from each(scoped.get("spans"), place, read_span)
        yield from each(scoped.get("logrecords") or scoped.get("logs"), place, read_log)

    def mend(self, span: Record) -> Record:
        return span
