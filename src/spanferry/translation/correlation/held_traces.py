"""The traces that the correlation stage has been given and has not released, and the calls still to come."""

from collections import OrderedDict
from collections.abc import Iterator

from spanferry.model.calls import inherit
from spanferry.settings.processors import AssemblySettings
from spanferry.translation.correlation.counts import SpanCounts
from spanferry.translation.correlation.recent_traces import RecentTraces
from spanferry.translation.matching.fingerprints import CallFingerprint
from spanferry.translation.outputs import AssembledTrace, Skip
from spanferry.translation.traces.buffer import BufferUsage


class HeldTraces:
    """The held traces by id, without the spans that have come before. Their calls are in the index."""

    def __init__(self, settings: AssemblySettings, recent: RecentTraces, counts: SpanCounts) -> None:
        self.usage = BufferUsage(settings)
        self._recent = recent
        self._counts = counts
        self._traces: OrderedDict[str, AssembledTrace] = OrderedDict()
        self._awaited: dict[str, set[CallFingerprint]] = {}  # by trace: announced, and still buffered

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

    def announce(self, call: CallFingerprint) -> None:
        """Note a model span that the trace stage has, so that its duplicates can find it."""
        if not self._is_repeat(call.trace_id, call.span_id):
            self._awaited.setdefault(call.trace_id, set()).add(call)
            self._recent.duplicates.add(call)

    def add(self, trace: AssembledTrace) -> bool:
        """Hold the trace, unless it has no bearing on any call. Return whether it is held."""
        trace_id = trace.trace_id
        if trace.step_spans or trace.is_faulty:
            self._check_in_spans(trace)
        earlier = self._traces.get(trace_id)
        if not (trace.step_spans or trace.context or earlier or trace_id in self._recent):
            return False
        if earlier:
            self._count_usage(earlier, -1)
            _extend(earlier, trace)
        self._count_usage(self._traces.setdefault(trace_id, trace), 1)
        return True

    def remove(self, trace: AssembledTrace) -> None:
        self._count_usage(self._traces.pop(trace.trace_id), -1)

    def _check_in_spans(self, trace: AssembledTrace) -> None:
        """Drop the spans that have come before, and stop awaiting the others."""
        trace_id, index = trace.trace_id, self._recent.duplicates
        awaited = self._awaited.pop(trace_id, set())
        if trace.is_faulty:
            self._counts.skip(trace, Skip.FAULT, sum(span.step is not None for span in trace.spans.values()))
        for span_id, step_span in list(trace.step_spans.items()):
            if self._is_repeat(trace_id, span_id):
                del trace.step_spans[span_id]
                if not step_span.is_synthetic:
                    del trace.spans[span_id]
                    self._counts.skip(trace, Skip.REPEAT, 1)
            elif (call := step_span.fingerprint) in awaited:
                awaited.remove(call)
            elif call is not None and not step_span.is_synthetic:  # announced as a repeat, now forgotten
                index.add(call)
        if trace.is_partial and awaited:
            self._awaited[trace_id] = awaited
        else:
            for call in awaited:
                index.discard(call)

    def _is_repeat(self, trace_id: str, span_id: str) -> bool:
        held, recent = self._traces.get(trace_id), self._recent.get(trace_id)
        return (held is not None and span_id in held.step_spans) or (
            recent is not None and span_id in recent.span_ids
        )

    def _count_usage(self, trace: AssembledTrace, sign: int) -> None:
        self.usage.size += sign * trace.size
        self.usage.items += sign * (trace.ended_spans + len(trace.logs))
        self.usage.ended_spans += sign * trace.ended_spans


def _extend(trace: AssembledTrace, later: AssembledTrace) -> None:
    """Add spans of the same trace that were released later."""
    first, second = (later, trace) if later.start_ns < trace.start_ns else (trace, later)
    trace.start_ns, trace.context = first.start_ns, inherit(first.context, second.context)
    trace.rooted |= later.rooted
    trace.spans |= later.spans
    trace.logs += later.logs
    trace.ended_spans += later.ended_spans
    trace.size += later.size
    trace.step_spans |= later.step_spans
