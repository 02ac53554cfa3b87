"""The first half of translation, which works trace by trace: spans in, protected calls and runs out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import inf

from msgspec.structs import replace

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import UNKNOWN, ModelCall, ToolRun
from spanferry.model.parsed import ParsedLog, ParsedSpan
from spanferry.model.telemetry import Batch
from spanferry.settings.load import own_credentials
from spanferry.settings.schema import Settings
from spanferry.storage.formats.fragments import split_by_trace
from spanferry.translation.correlation.group_builder import Departure
from spanferry.translation.dialects.parser import SpanParser
from spanferry.translation.privacy.policy import Privacy
from spanferry.translation.traces.stage import Assembler

Seen = ParsedSpan | ParsedLog


def fragments_to_store(batch: Batch, reader: SpanParser) -> list[tuple[str, bytes]]:
    """Return each trace's id and fragment, with only what the reader will use of resources and logs.

    The application's other logs are never stored. A log record goes under the trace that it waits in.
    """
    read = ((record, reader.read_log(record)) for record in batch.logs)
    logs = [replace(record, trace_id=seen.trace_id) for record, seen in read if seen]
    return split_by_trace(Batch(batch.spans, logs), reader.trim)


class Finder:
    def __init__(self, settings: Settings, diagnostics: Diagnostics, *, one_process: bool = False) -> None:
        processors = settings.processors
        self._diagnostics = diagnostics
        self._wants_content = processors.privacy.content != "none"
        self._privacy = Privacy(processors.privacy, diagnostics, own_credentials(settings))
        self.reader = SpanParser(processors.attributes)
        self.assembler = Assembler(
            processors.assembly, diagnostics, self._privacy.protect_context, one_process=one_process
        )
        diagnostics.watch(metrics.SPANS_WAITING, read=lambda: self.assembler.waiting_spans)

    def read(self, batch: Batch) -> list[Seen]:
        """What the batch's spans and GenAI log records say. They count as accepted from here on."""
        spans = list(map(self.reader.read_span, batch.spans))
        logs = list(filter(None, map(self.reader.read_log, batch.logs)))
        for service, count in Counter([s.origin.service for s in spans if not s.still_open]).items():
            self._diagnostics.count(metrics.SPANS_ACCEPTED, service or UNKNOWN, by=count)
        if logs:
            self._diagnostics.count(metrics.LOGS_ACCEPTED, by=len(logs))
        return [*spans, *logs]

    def add(self, seen: Iterable[Seen], now: int) -> None:
        self.assembler.add(seen, now)

    def release(self, now: int, about: float = inf) -> list[Departure]:
        return self._protected(self.assembler.release(now, about))

    def release_all(self, now: int, *, rootless: bool = True) -> list[Departure]:
        return self._protected(self.assembler.release_all(now, rootless=rootless))

    def _protected(self, departures: list[Departure]) -> list[Departure]:
        for departure in departures:
            if departure.steps:
                departure.steps = self._protect(departure.steps)
        return departures

    def _protect(self, steps: Sequence[ModelCall | ToolRun]) -> list[ModelCall | ToolRun]:
        protected: list[ModelCall | ToolRun] = []
        for step in steps:
            try:
                if isinstance(step, ToolRun):
                    protected.append(self._privacy.apply(step))
                    continue
                if self._wants_content and (step.cut_by or not step.messages):
                    self._advise(step)
                protected.append(self._privacy.apply(step))
            except Exception as error:
                self._diagnostics.report_fault(f"mask span {step.span_id}", error)
        return protected

    def _advise(self, call: ModelCall) -> None:
        service = call.origin.service or "A service"
        if call.cut_by:
            self._diagnostics.hint(f"{service} sends calls that its SDK has cut short: raise {call.cut_by}")
        elif call.content_switch and call.operation != "embedding" and not (call.choices or call.failure):
            self._diagnostics.hint(f"{service} sends calls without their messages: {call.content_switch}")
