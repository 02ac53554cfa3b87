"""The traces that the correlation stage holds, and the spans that it knows are still to come."""

from collections import OrderedDict
from collections.abc import Iterator

from spanferry.diagnostics.registry import Diagnostics
from spanferry.settings.processors import AssemblySettings
from spanferry.translation.correlation.counts import SpanCounts
from spanferry.translation.correlation.recent_traces import RecentTraces
from spanferry.translation.matching.fingerprints import CallFingerprint
from spanferry.translation.outputs import Announcement, AssembledTrace, Skip
from spanferry.translation.traces.buffer import BufferUsage
from spanferry.translation.traces.trace_builder import extend


class HeldTraces:
    """The held traces by id, with repeated spans removed. Their calls are in the index of duplicates."""

    def __init__(
        self, settings: AssemblySettings, recent: RecentTraces, counts: SpanCounts, diagnostics: Diagnostics
    ) -> None:
        self.usage = BufferUsage(settings)
        self._recent = recent
        self._counts = counts
        self._diagnostics = diagnostics
        self._traces: OrderedDict[str, AssembledTrace] = OrderedDict()
        # Both are by trace, and name announced spans that are still buffered.
        self._awaited: dict[str, set[CallFingerprint]] = {}
        self._repeats: dict[str, set[str]] = {}

    def __len__(self) -> int:
        return len(self._traces)

    def __contains__(self, trace_id: str) -> bool:
        return trace_id in self._traces

    def __getitem__(self, trace_id: str) -> AssembledTrace:
        return self._traces[trace_id]

    def __iter__(self) -> Iterator[AssembledTrace]:
        return iter(self._traces.values())

    def oldest(self) -> AssembledTrace:
        return next(iter(self))

    def is_awaited(self, call: CallFingerprint) -> bool:
        return call in self._awaited.get(call.trace_id, ())

    def expect(self, span: Announcement) -> None:
        """Note whether the span is a repeat now, since its trace may be forgotten while it is buffered."""
        if self._has_come_before(span.trace_id, span.span_id):
            self._repeats.setdefault(span.trace_id, set()).add(span.span_id)
        elif span.fingerprint is not None:
            self._awaited.setdefault(span.trace_id, set()).add(span.fingerprint)
            self._recent.duplicates.add(span.fingerprint)

    def add(self, trace: AssembledTrace) -> bool:
        """Hold the trace, unless it has no bearing on any call. Return whether it is held."""
        trace_id = trace.trace_id
        if trace_id in self._awaited:
            self._stop_awaiting(trace)
        if trace_id in self._repeats:
            self._drop_repeats(trace)
        if earlier := self._traces.get(trace_id):
            self._count_usage(earlier, -1)
            extend(earlier, trace, self._diagnostics)
        elif not (trace.step_spans or trace.context or trace.is_faulty or trace_id in self._recent):
            return False
        self._count_usage(self._traces.setdefault(trace_id, trace), 1)
        return True

    def remove(self, trace: AssembledTrace) -> None:
        self._count_usage(self._traces.pop(trace.trace_id), -1)

    def _has_come_before(self, trace_id: str, span_id: str) -> bool:
        if (held := self._traces.get(trace_id)) and (span := held.spans.get(span_id)) and span.step:
            return True
        recent = self._recent.get(trace_id)
        return recent is not None and span_id in recent.span_ids

    def _stop_awaiting(self, trace: AssembledTrace) -> None:
        awaited = self._awaited[trace.trace_id]
        awaited.difference_update(trace.fingerprints.values())
        if not awaited:
            del self._awaited[trace.trace_id]

    def _drop_repeats(self, trace: AssembledTrace) -> None:
        repeats = self._repeats[trace.trace_id]
        for span_id in [each for each in repeats if (span := trace.spans.get(each)) and span.step]:
            repeats.remove(span_id)
            del trace.spans[span_id]
            trace.fingerprints.pop(span_id, None)
            trace.step_spans.pop(span_id, None)
            self._counts.skip(trace, Skip.REPEAT)
        if not repeats:
            del self._repeats[trace.trace_id]

    def _count_usage(self, trace: AssembledTrace, sign: int) -> None:
        self.usage.size += sign * trace.size
        self.usage.items += sign * (trace.ended_spans + len(trace.logs))
        self.usage.ended_spans += sign * trace.ended_spans
