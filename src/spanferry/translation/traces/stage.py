"""Buffers each trace until it is as whole as it will get, and then releases it.

`waits` says when that is. The result does not depend on the order or the batches in which its spans arrive
within that time. This stage never looks from one trace to another.

A coding agent's trace may go on for hours. When a part of it is released, the requests that still wait for
their responses stay in the buffer, and start the next part. A runner need not keep those for a restart.
"""

from collections import OrderedDict
from collections.abc import Callable, Iterable
from heapq import heapify, heappop, heappush
from math import inf

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import ModelCall
from spanferry.model.parsed import Parsed, ParsedLog, ParsedSpan, session_trace_of
from spanferry.settings.processors import AssemblySettings
from spanferry.translation.checkpoint import Checkpoint, TraceEntry
from spanferry.translation.interface import AT_ONCE, SECOND, FlushMode, Stage
from spanferry.translation.matching.fingerprints import fingerprint_of
from spanferry.translation.outputs import Announcement, AssembledTrace, Skip, TraceOutput
from spanferry.translation.traces.buffer import BufferedTrace, BufferUsage, size_of
from spanferry.translation.traces.early_release import complete_steps
from spanferry.translation.traces.released_traces import NOTHING_RELEASED, ReleasedPart, ReleasedTraces
from spanferry.translation.traces.trace_builder import assemble
from spanferry.translation.traces.waits import Waits

_BYTES_AS_A_SPAN = 64 * 1024  # a large span counts as several towards `max_spans`
_MAX_STALE_TIMERS = 10_000


class TraceStage(Stage[Parsed, TraceOutput]):
    """The stage that gathers parsed spans and log records into assembled traces.

    With `one_process`, no other process's spans will come, so a span with a remote parent is a root.
    With `whole_traces`, all the spans of a trace are added together, so nothing is unfinished.
    """

    def __init__(
        self,
        settings: AssemblySettings,
        diagnostics: Diagnostics,
        *,
        one_process: bool = False,
        whole_traces: bool = False,
        on_release: Callable[[str], None] | None = None,
    ) -> None:
        self.usage = BufferUsage(settings)
        self._diagnostics = diagnostics
        self._one_process = one_process
        self._on_release = on_release
        self._waits = Waits(settings, whole_traces=whole_traces)
        self._buffered: OrderedDict[str, BufferedTrace] = OrderedDict()  # the first to arrive first
        self._timers: list[tuple[int, str]] = []  # a heap of when to check each trace; some are stale
        self._to_check: list[tuple[int, str]] = []  # a heap of the traces whose timers have fired, by start
        self._announced: list[Announcement] = []
        self._released = ReleasedTraces(settings.max_remembered_spans)

    def holds(self, trace_id: str) -> bool:
        return trace_id in self._buffered

    def needs_stored(self, trace_id: str) -> bool:
        """Whether it holds more of the trace than the requests that an earlier part left."""
        return trace_id in self._buffered and not self._buffered[trace_id].is_left_over

    def add(self, items: Iterable[Parsed], now: int) -> None:
        touched: dict[str, BufferedTrace] = {}
        for item in items:
            trace = touched.get(item.trace_id)
            if trace is None:
                trace = touched[item.trace_id] = self._trace_of(item, now)
            if isinstance(item, ParsedLog):
                self._add_record(trace, item, now)
            else:
                self._add_span(trace, item, now)
        for trace in touched.values():
            trace.last_arrival = max(trace.last_arrival, now)  # a file's clock is the end of what was added
            trace.is_left_over = False
            heappush(self._timers, (self._waits.due(trace), trace.trace_id))
        if len(self._timers) > 2 * len(self._buffered) + _MAX_STALE_TIMERS:
            self._timers = [timer for timer in self._timers if timer[1] in self._buffered]
            heapify(self._timers)

    def advance(self, now: int, flush: FlushMode = FlushMode.NONE, max_spans: float = inf) -> TraceOutput:
        """Release the traces that have waited long enough, and the oldest while the buffer is too full.

        It stops releasing due traces after about `max_spans` spans, and the next call continues.
        """
        if flush is FlushMode.NONE:
            released = self._release_due(now, max_spans)
        else:
            traces = [each for each in self._buffered.values() if flush.releases(whole=self._is_whole(each))]
            released = list(map(self._release, traces))
        while self.usage.is_full():
            oldest = next(iter(self._buffered.values()))
            released.append(self._release_answered(oldest, now) if oldest.spans else self._release(oldest))
        return self._output(released)

    def release_now(self, trace_id: str, now: int) -> TraceOutput:
        """Release one buffered trace before its time."""
        return self._output([self._release_answered(self._buffered[trace_id], now)])

    def next_due(self) -> int | None:
        if self._to_check or self.usage.is_full():
            return AT_ONCE
        return self._timers[0][0] if self._timers else None

    def checkpoint(self) -> Checkpoint:
        """Return nothing: a runner stores buffered spans as they came, and replays them after a restart."""
        return ()

    def restore(self, checkpoint: Checkpoint, now: int) -> None:
        for entry in checkpoint:
            if isinstance(entry, TraceEntry) and entry.trace:
                above = {call.nearest_step_id for call in entry.trace.fingerprints if call.nearest_step_id}
                self._released.put(entry.trace_id, ReleasedPart(entry.trace.rooted, None, " ".join(above)))

    def _output(self, released: list[AssembledTrace]) -> TraceOutput:
        announced, self._announced = self._announced, []
        return TraceOutput(announced, released)

    def _trace_of(self, item: Parsed, now: int) -> BufferedTrace:
        trace_id = item.trace_id
        if (trace := self._buffered.get(trace_id)) is None:
            trace = BufferedTrace(trace_id, now, item.start_ns, self._released.get(trace_id))
            self._buffered[trace_id] = trace
        return trace

    def _add_record(self, trace: BufferedTrace, record: ParsedLog, now: int) -> None:
        trace.logs.append(record)
        trace.is_relevant = True
        if record.links is not None:
            trace.last_request = now
            trace.rooted |= record.span_id is None  # the trace of a session's records has no root to wait for
        self._grow(trace, size_of(record), 1)

    def _add_span(self, trace: BufferedTrace, span: ParsedSpan, now: int) -> None:
        known, step = trace.spans.get(span.span_id), span.step
        if known is not None and not known.still_open:
            if not (span.still_open or span.is_record):
                self._diagnostics.count(metrics.SPANS_SKIPPED, Skip.REPEAT.value)
            return
        self._grow(trace, size_of(span) - (size_of(known) if known else 0), known is None)
        trace.spans[span.span_id] = span
        if span.start_ns < trace.start_ns:
            trace.start_ns = span.start_ns
        if step is not None or span.context is not None or span.facts is not None:
            trace.is_relevant = True
        if span.still_open:
            if self._one_process and trace.next_early_check is None:
                self._check_early_at(trace, now + self._waits.settle_ns)
            return
        if step is not None and trace.next_early_check is not None:
            trace.arrivals[span.span_id] = now
            if trace.next_early_check <= now:  # the checks stop during a long silence
                self._check_early_at(trace, now + self._waits.settle_ns)
        trace.ended_spans += not span.is_record
        self.usage.ended_spans += not span.is_record
        if span.parent_id is None or (span.remote_parent and self._one_process):
            trace.rooted = True
        if step is not None:
            fingerprint = None
            if isinstance(step, ModelCall) and not span.wrapper:
                fingerprint = trace.fingerprints[span.span_id] = fingerprint_of(span, step)
            self._announced.append(
                Announcement(span.trace_id, span.span_id, fingerprint, session_trace_of(span))
            )

    def _grow(self, trace: BufferedTrace, size: int, items: int) -> None:
        trace.size += size
        self.usage.size += size
        self.usage.items += items

    def _is_whole(self, trace: BufferedTrace) -> bool:
        return trace.rooted and not self._waits.is_unfinished(trace)

    def _check_early_at(self, trace: BufferedTrace, when: int) -> None:
        trace.next_early_check = when
        heappush(self._timers, (when, trace.trace_id))

    def _release_due(self, now: int, max_spans: float) -> list[AssembledTrace]:
        while self._timers and self._timers[0][0] <= now:
            if trace := self._buffered.get(heappop(self._timers)[1]):
                heappush(self._to_check, (trace.start_ns, trace.trace_id))
        released = []
        while self._to_check and max_spans > 0:
            if (trace := self._buffered.get(heappop(self._to_check)[1])) is None:
                continue
            is_due = self._waits.due(trace) <= now
            give_up_at = self._waits.give_up_at(trace)
            if is_due and not (now < give_up_at and self._waits.is_unfinished(trace)):
                released.append(self._release_answered(trace, now))
                max_spans -= max(len(trace.spans), trace.size // _BYTES_AS_A_SPAN)
            elif is_due:
                heappush(self._timers, (give_up_at, trace.trace_id))
                released += self._release_early(trace, now)
            elif trace.next_early_check is not None and trace.next_early_check <= now:
                self._check_early_at(trace, now + max(self._waits.settle_ns // 2, SECOND))
                released += self._release_early(trace, now)
        return released

    def _release_early(self, trace: BufferedTrace, now: int) -> list[AssembledTrace]:
        """Release the complete steps of a trace whose root is still open."""
        if trace.rooted or not (step_ids := complete_steps(trace, arrived_by=now - self._waits.settle_ns)):
            return []
        part = self._assemble(trace.split_off(step_ids), is_partial=True)
        trace.earlier = trace.earlier.extended(rooted=False, span_ids=[], above_calls=part.above_calls)
        return [part]

    def _release_answered(self, trace: BufferedTrace, now: int) -> AssembledTrace:
        """Release the trace without its open requests."""
        if not (kept := self._waits.requests_to_keep(trace, now)):
            return self._release(trace)
        trace.logs = [record for record in trace.logs if record not in kept]
        self._grow(trace, -sum(map(size_of, kept)), -len(kept))
        released = self._release(trace)
        released.is_partial = True
        self.add(kept, now if trace.last_request is None else trace.last_request)
        self._buffered[trace.trace_id].is_left_over = True
        return released

    def _release(self, trace: BufferedTrace) -> AssembledTrace:
        if self._on_release:
            self._on_release(trace.trace_id)
        del self._buffered[trace.trace_id]
        self.usage.items -= len(trace.spans)
        assembled = self._assemble(trace, is_partial=False)
        if trace.is_relevant or trace.earlier is not NOTHING_RELEASED:
            ended = [span_id for span_id, span in trace.spans.items() if not span.still_open]
            part = trace.earlier.extended(
                rooted=trace.rooted, span_ids=ended, above_calls=assembled.above_calls
            )
            self._released.put(trace.trace_id, part)
        return assembled

    def _assemble(self, trace: BufferedTrace, *, is_partial: bool) -> AssembledTrace:
        self.usage.size -= trace.size
        self.usage.items -= len(trace.logs)
        self.usage.ended_spans -= trace.ended_spans
        assembled = AssembledTrace(
            trace_id=trace.trace_id,
            start_ns=trace.start_ns,
            last_arrival=trace.last_arrival,
            deadline=self._waits.deadline(trace),
            rooted=trace.rooted,
            is_partial=is_partial,
            spans=trace.spans,
            logs=trace.logs,
            fingerprints=trace.fingerprints,
            ended_spans=trace.ended_spans,
            size=trace.size,
            above_calls=trace.earlier.above_calls.split(),
        )
        if trace.is_relevant:
            assemble(assembled, self._diagnostics)
        return assembled
