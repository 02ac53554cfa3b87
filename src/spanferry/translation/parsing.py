"""The first part of translation, which needs no other span and so keeps no state."""

from collections import Counter

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import UNKNOWN
from spanferry.model.parsed import Parsed
from spanferry.model.telemetry import Batch
from spanferry.settings.schema import Settings
from spanferry.translation.dialects.parser import SpanParser


class BatchParser:
    """A parser of whole batches, which counts their spans and log records as accepted."""

    def __init__(self, settings: Settings, diagnostics: Diagnostics) -> None:
        self._parser = SpanParser(settings.processors.attributes)
        self._diagnostics = diagnostics

    def parse(self, batch: Batch) -> list[Parsed]:
        """Return every span, in the batch's order, and then the log records that are about AI."""
        spans = list(map(self._parser.parse_span, batch.spans))
        logs = list(filter(None, map(self._parser.parse_log, batch.logs)))
        for service, count in Counter([s.origin.service for s in spans if not s.still_open]).items():
            self._diagnostics.count(metrics.SPANS_ACCEPTED, service or UNKNOWN, by=count)
        if logs:
            self._diagnostics.count(metrics.LOGS_ACCEPTED, by=len(logs))
        return [*spans, *logs, *self._parser.parse_records_in(batch.spans)]
