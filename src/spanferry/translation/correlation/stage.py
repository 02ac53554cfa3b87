"""Holds a trace until the traces that report the same calls have come too, and releases them as a group.

- Each real call and tool run is released once. A span that reports it later is counted and dropped.
- A span is held, or has been counted as a step or as skipped.
- A trace is remembered only when it is released, so a checkpoint never covers spans that are still held.
- Every fingerprint in the index of duplicates belongs to a buffered trace, a held one, or a released call.
"""

from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from operator import attrgetter
from typing import Protocol

from msgspec import Struct

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import Context
from spanferry.settings.processors import AssemblySettings
from spanferry.translation.checkpoint import Checkpoint, TraceEntry
from spanferry.translation.correlation.counts import SpanCounts
from spanferry.translation.correlation.group_builder import GroupBuilder
from spanferry.translation.correlation.held_traces import HeldTraces
from spanferry.translation.correlation.recent_traces import RecentTraces
from spanferry.translation.interface import AT_ONCE, SECOND, FlushMode, Stage
from spanferry.translation.matching.fingerprints import CallFingerprint, DuplicatePairs, distance
from spanferry.translation.outputs import AssembledTrace, Skip, Skipped, TraceGroup, TraceOutput
from spanferry.translation.traces.buffer import BufferUsage

_RECHECK_NS = SECOND
_by_start = attrgetter("start_ns", "trace_id")


class TraceBuffer(Protocol):
    """The part of the trace stage that the correlation stage needs when a trace has to wait."""

    usage: BufferUsage  # the two stages share the memory limits

    def holds(self, trace_id: str) -> bool: ...

    def release_now(self, trace_id: str) -> TraceOutput: ...


class _FoundGroup(Struct, gc=False):
    traces: list[AssembledTrace]
    pairs: DuplicatePairs
    awaited: set[str]  # the ids of such traces that have spans still in the buffer


class CorrelationStage(Stage[TraceOutput, list[TraceGroup]]):
    """The stage that relates traces to each other: duplicates, stream parts, and tools that run elsewhere.

    A trace waits until its deadline, a flush or the memory limit. Then the traces that it was waiting for are
    taken from `buffer` before their time. `mask` takes personal data out of a context that is kept.
    """

    def __init__(
        self,
        settings: AssemblySettings,
        diagnostics: Diagnostics,
        *,
        buffer: TraceBuffer,
        mask: Callable[[Context], Context],
        on_release: Callable[[str], None] | None = None,
    ) -> None:
        self._diagnostics = diagnostics
        self._buffer = buffer
        self._mask = mask
        self._on_release = on_release
        self._counts = SpanCounts(diagnostics)
        self._recent = RecentTraces(int(settings.remember_for * SECOND), settings.max_remembered_spans)
        self._held = HeldTraces(settings, self._recent, self._counts, diagnostics)
        self.usage = self._held.usage
        self._arrived: list[str] = []  # the held traces that have not been checked yet
        self._timers: list[tuple[int, str]] = []  # a heap of when to check the others again
        self._irrelevant: list[TraceGroup] = []  # traces with no step or context, as most are

    def holds(self, trace_id: str) -> bool:
        return trace_id in self._held

    def add(self, items: Iterable[TraceOutput], now: int) -> None:
        for output in items:
            for span in output.announced:
                self._held.expect(span)
            for trace in output.traces:
                if self._held.add(trace):
                    self._arrived.append(trace.trace_id)
                else:
                    self._irrelevant.append(TraceGroup([trace]))

    def advance(self, now: int, flush: FlushMode = FlushMode.NONE) -> list[TraceGroup]:
        """Release the groups that are whole, and the oldest while too much is held."""
        groups, self._irrelevant = self._irrelevant, []
        # In the order of their starts, since a tool's result may come in a later trace than its request.
        for trace in sorted(self._traces_to_check(now, flush), key=_by_start):
            if trace.trace_id in self._held:
                may_wait = now < trace.deadline and not flush.releases(rooted=trace.rooted)
                groups += self._release(trace, now, may_wait=may_wait)
        while self._held and self.usage.is_full(self._buffer.usage):
            groups += self._release(self._held.oldest(), now, may_wait=False)
        self._recent.forget(now)
        self._counts.report(groups)
        return sorted(groups, key=lambda group: _by_start(group.traces[0]))

    def next_due(self) -> int | None:
        if self._arrived or self._irrelevant:
            return AT_ONCE
        return self._timers[0][0] if self._timers else None

    def checkpoint(self) -> Checkpoint:
        return (TraceEntry(each, self._recent.get(each)) for each in self._recent.take_changed())

    def restore(self, checkpoint: Checkpoint, now: int) -> None:
        for entry in checkpoint:
            if isinstance(entry, TraceEntry) and entry.trace:
                self._recent.restore(entry.trace, now)

    def _traces_to_check(self, now: int, flush: FlushMode) -> list[AssembledTrace]:
        trace_ids, self._arrived = set(self._arrived), []
        while self._timers and self._timers[0][0] <= now:
            trace_ids.add(heappop(self._timers)[1])
        if flush is not FlushMode.NONE:
            return list(self._held)
        return [self._held[each] for each in trace_ids if each in self._held]

    def _release(self, first: AssembledTrace, now: int, *, may_wait: bool) -> list[TraceGroup]:
        """Release the group of this trace, or else set a timer to try again."""
        while (found := self._find_group(first)).awaited:
            if may_wait:
                heappush(self._timers, (min(now + _RECHECK_NS, first.deadline), first.trace_id))
                return []
            self.add(map(self._buffer.release_now, sorted(found.awaited)), now)
        for trace in found.traces:
            if self._on_release:
                self._on_release(trace.trace_id)
            self._held.remove(trace)
        return [self._build(found.traces, found.pairs, now)]

    def _find_group(self, first: AssembledTrace) -> _FoundGroup:
        """Return the traces that must be released with `first`, because they may report the same calls."""
        found, trace_ids = _FoundGroup([first], [], set()), {first.trace_id}
        for trace in found.traces:
            if not trace.is_partial and self._buffer.holds(trace.trace_id):  # more came while it was held
                found.awaited.add(trace.trace_id)
            for call in trace.fingerprints.values():
                if not (duplicates := self._recent.duplicates.candidates(call)):
                    continue
                found.pairs += [(call, duplicate) for duplicate in duplicates]
                for duplicate in _nearest_unreleased(call, duplicates):
                    if self._held.is_awaited(duplicate):
                        found.awaited.add(duplicate.trace_id)
                    elif duplicate.trace_id not in trace_ids:
                        trace_ids.add(duplicate.trace_id)
                        found.traces.append(self._held[duplicate.trace_id])
        return found

    def _build(self, traces: list[AssembledTrace], pairs: DuplicatePairs, now: int) -> TraceGroup:
        if any(trace.is_faulty for trace in traces):
            return self._give_up(traces)
        try:
            builder = GroupBuilder(traces, self._recent)
            group = builder.build(pairs)
            builder.remember(now, self._mask)
        except Exception as error:
            # If this escaped, replaying the stored spans would raise it at every start.
            self._diagnostics.report_fault(f"assemble trace {traces[0].trace_id}", error)
            return self._give_up(traces)
        return group

    def _give_up(self, traces: list[AssembledTrace]) -> TraceGroup:
        """Return the group with no steps, after a bug in spanferry. It costs these traces alone."""
        for trace in traces:
            synthetic = [each.fingerprint for each in trace.step_spans.values() if each.is_synthetic]
            for call in filter(None, [*trace.fingerprints.values(), *synthetic]):
                self._recent.duplicates.discard(call)
        lost = [span for trace in traces for span in trace.spans.values() if span.step]
        return TraceGroup(traces, skipped=[Skipped(span, Skip.FAULT) for span in lost])


def _nearest_unreleased(call: CallFingerprint, duplicates: list[CallFingerprint]) -> list[CallFingerprint]:
    """Return each reporter's nearest duplicate of the call, unless its call has left this stage."""
    farthest_first = sorted(duplicates, key=lambda each: (distance(call, each), each.span_id), reverse=True)
    nearest = {each.reporter: each for each in farthest_first}
    return [each for each in nearest.values() if not each.reported_by]
