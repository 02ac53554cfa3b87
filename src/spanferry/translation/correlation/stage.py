"""Holds a trace until the traces that report the same calls have come too, and releases them as a group.

- Each real call and tool run is released once. A span that reports it later is counted and dropped.
- A span is held, or has been counted as a step or as skipped.
- A trace is remembered only when it is released, so a checkpoint never covers spans that are still held.
- Every fingerprint in the index of duplicates belongs to a buffered trace, a held one, or a released call.
- A held trace is checked again when one that it needs comes or leaves, and otherwise only at its deadline.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from heapq import heapify, heappop, heappush
from itertools import repeat
from operator import attrgetter
from typing import Protocol

from msgspec import Struct

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import Context
from spanferry.settings.processors import AssemblySettings
from spanferry.translation.checkpoint import Checkpoint, TraceEntry
from spanferry.translation.correlation.counts import SpanCounts
from spanferry.translation.correlation.group_builder import GroupBuilder
from spanferry.translation.correlation.held_traces import HeldTrace, HeldTraces
from spanferry.translation.correlation.paused_runs import unresumed_runs
from spanferry.translation.correlation.recent_traces import RecentTraces
from spanferry.translation.correlation.session_traces import SessionTraces
from spanferry.translation.interface import AT_ONCE, SECOND, FlushMode, Stage
from spanferry.translation.matching.fingerprints import CallFingerprint, lacks_stream_end
from spanferry.translation.outputs import Skip, Skipped, TraceGroup, TraceOutput
from spanferry.translation.traces.buffer import BufferUsage

_MAX_STALE_TIMERS = 10_000
_by_start = attrgetter("start_ns", "trace_id")


class TraceBuffer(Protocol):
    """The part of the trace stage that the correlation stage needs when a trace has to wait."""

    usage: BufferUsage  # the two stages share the memory limits

    def holds(self, trace_id: str) -> bool: ...

    def release_now(self, trace_id: str, now: int) -> TraceOutput: ...


class _FoundGroup(Struct, gc=False):
    traces: dict[str, HeldTrace]
    awaited: set[str] = set()  # the ids of related traces that have spans still in the buffer
    behind: set[str] = set()  # the ids of traces that it waits for, but need not be released with
    is_unfinished: bool = False  # the end of a stream, or the resumption of a tool, has not come at all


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
        self._session_traces = SessionTraces()
        self.usage = self._held.usage
        self._timers: list[tuple[int, str]] = []  # a heap of the deadlines of those that wait; some are stale
        self._irrelevant: list[TraceGroup] = []  # traces with no step or context, as most are

    def holds(self, trace_id: str) -> bool:
        return trace_id in self._held

    def add(self, items: Iterable[TraceOutput], now: int) -> None:
        for output in items:
            for span in output.announced:
                self._held.expect(span)
                self._session_traces.add(span)
            for trace in output.traces:
                if not self._held.add(trace):
                    self._irrelevant.append(TraceGroup([trace]))

    def advance(self, now: int, flush: FlushMode = FlushMode.NONE) -> list[TraceGroup]:
        """Release the groups that are whole, and the oldest while too much is held."""
        groups, self._irrelevant = self._irrelevant, []
        trace_ids = self._due_traces(now) | (set() if flush is FlushMode.NONE else set(self._held))
        while trace_ids or self._held.unchecked:
            groups += self._check(trace_ids, now, flush)
            trace_ids = set()
        while self._held and self.usage.is_full(self._buffer.usage):
            oldest = next(iter(self._held))
            groups.append(self._release(oldest, self._find_group(oldest), now))
        self._recent.forget(now)
        self._counts.report(groups)
        return sorted(groups, key=lambda group: _by_start(group.traces[0]))

    def next_due(self) -> int | None:
        if self._held.unchecked or self._irrelevant:
            return AT_ONCE
        return self._timers[0][0] if self._timers else None

    def checkpoint(self) -> Checkpoint:
        return (TraceEntry(each, self._recent.get(each)) for each in self._recent.take_changed())

    def restore(self, checkpoint: Checkpoint, now: int) -> None:
        for entry in checkpoint:
            if isinstance(entry, TraceEntry) and entry.trace:
                self._recent.restore(entry.trace, now)

    def _due_traces(self, now: int) -> set[str]:
        trace_ids = set()
        while self._timers and self._timers[0][0] <= now:
            trace_ids.add(heappop(self._timers)[1])
        return trace_ids

    def _check(self, trace_ids: set[str], now: int, flush: FlushMode) -> list[TraceGroup]:
        """Release those of these and of the unchecked traces that need not wait, the earliest first."""
        trace_ids, self._held.unchecked = trace_ids | self._held.unchecked, set()
        traces = sorted([self._held[each].trace for each in trace_ids if each in self._held], key=_by_start)
        groups, waiting = [], set[str]()
        for trace in traces:
            if trace.trace_id in self._held and trace.trace_id not in waiting:
                found = self._find_group(trace.trace_id)
                if self._must_wait(found, now, flush):
                    waiting.update(found.traces)
                else:
                    groups.append(self._release(trace.trace_id, found, now))
        return groups

    def _find_group(self, first: str, *, may_wait: bool = True) -> _FoundGroup:
        """Return the traces that must be released with this one, as they share calls or runs."""
        found = _FoundGroup({first: self._held[first]})
        queue, start_ns = [first], self._held[first].trace.start_ns
        for trace_id in queue:
            held = self._held[trace_id]
            if not held.trace.is_partial and self._buffer.holds(trace_id):  # more came while it was held
                found.awaited.add(trace_id)
            queue += self._add_session_traces(trace_id, found, may_wait=may_wait)
            for span, is_duplicate in self._related_spans(held):
                if self._held.is_awaited(span):
                    found.awaited.add(span.trace_id)
                elif not (span.reported_by or span.trace_id in found.traces):
                    other = self._held[span.trace_id]
                    # Otherwise each trace of a long conversation would walk through all those before it.
                    if (
                        may_wait
                        and not is_duplicate
                        and other.is_waiting
                        and not other.has_pause
                        and other.trace.start_ns < start_ns
                    ):
                        found.behind.add(span.trace_id)
                    else:
                        found.traces[span.trace_id] = other
                        queue.append(span.trace_id)
            found.is_unfinished |= self._awaits_stream_end(held)
        found.behind -= found.traces.keys()
        if any(held.has_pause for held in found.traces.values()):
            found.is_unfinished |= bool(unresumed_runs(held.trace for held in found.traces.values()))
        return found

    def _add_session_traces(self, trace_id: str, found: _FoundGroup, *, may_wait: bool) -> list[str]:
        """Add the traces that `SessionTraces` relates to this one, and return those that are held."""
        added = []
        for related in sorted(self._session_traces.related(trace_id) - found.traces.keys()):
            if may_wait and self._buffer.holds(related):
                found.behind.add(related)
            elif related in self._held and not self._awaits_stream_end(self._held[related]):
                found.traces[related] = self._held[related]
                added.append(related)
        return added

    def _awaits_stream_end(self, held: HeldTrace) -> bool:
        spans_of = self._recent.duplicates.spans_of
        return any(call.awaits_response and lacks_stream_end(spans_of(call)) for call in held.calls)

    def _related_spans(self, held: HeldTrace) -> Iterator[tuple[CallFingerprint, bool]]:
        """Yield the duplicates of the trace's model spans with True, and those that its tool runs need."""
        index, askers = self._recent.duplicates, self._held.askers
        for call in held.calls:
            index.join_duplicates(call)
        asked_here: set[Hashable] = set()
        for call in held.calls:
            if len(spans := index.spans_of(call)) > 1:
                yield from zip(spans, repeat(True))
            if call.answers and asked_here.isdisjoint(call.answers):
                yield from zip(askers.before(call), repeat(False))
            if held.has_pause:
                yield from zip(askers.after(call), repeat(False))
            asked_here.update(call.asks_for)

    def _must_wait(self, found: _FoundGroup, now: int, flush: FlushMode) -> bool:
        """Whether the group waits for more. If so, have it checked when that comes, or at its deadline."""
        if not (found.awaited or found.behind or found.is_unfinished):
            return False
        traces = [held.trace for held in found.traces.values()]
        is_whole = not (found.behind or found.is_unfinished) and any(trace.rooted for trace in traces)
        if any(trace.deadline <= now for trace in traces) or flush.releases(whole=is_whole):
            return False
        self._held.check_again(traces[0].trace_id, after=found.awaited | found.behind | found.traces.keys())
        for held in found.traces.values():
            if not held.is_waiting:
                held.is_waiting = True
                heappush(self._timers, (held.trace.deadline, held.trace.trace_id))
        if len(self._timers) > 2 * len(self._held) + _MAX_STALE_TIMERS:
            self._timers = [each for each in set(self._timers) if each[1] in self._held]
            heapify(self._timers)
        return True

    def _release(self, first: str, found: _FoundGroup, now: int) -> TraceGroup:
        while found.awaited or found.behind:
            self.add([self._buffer.release_now(each, now) for each in sorted(found.awaited)], now)
            found = self._find_group(first, may_wait=False)
        for trace_id in found.traces:
            if self._on_release:
                self._on_release(trace_id)
            self._held.remove(trace_id)
            self._session_traces.discard(trace_id)
        return self._build(list(found.traces.values()), now)

    def _build(self, group: list[HeldTrace], now: int) -> TraceGroup:
        if any(held.trace.is_faulty for held in group):
            return self._give_up(group)
        try:
            return GroupBuilder(group, self._recent, self._mask).build(now)
        except Exception as error:
            # If this escaped, replaying the stored spans would raise it at every start.
            self._diagnostics.report_fault(f"assemble trace {group[0].trace.trace_id}", error)
            return self._give_up(group)

    def _give_up(self, group: list[HeldTrace]) -> TraceGroup:
        """Return the group with no steps, after a bug in spanferry. It costs these traces alone."""
        for held in group:
            self._held.forget_calls(held)
        lost = [span for held in group for span in held.trace.spans.values() if span.step]
        return TraceGroup(
            [held.trace for held in group], skipped=[Skipped(span, Skip.FAULT) for span in lost]
        )
