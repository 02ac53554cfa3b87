"""Holds each trace until it is as whole as it will get, then lets its calls and tool runs leave.

Invariants: a span is waiting, or has been counted as a step or as skipped. A real call leaves once.
The result does not depend on the order or the batches in which a trace arrives within the wait.
"""

from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable
from heapq import heapify, heappop, heappush
from math import inf
from operator import attrgetter

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import Context, ModelCall
from spanferry.model.parsed import ParsedLog, ParsedSpan
from spanferry.settings.processors import AssemblySettings
from spanferry.translation.correlation.group_builder import Departing, Departure, Skip, Skipped
from spanferry.translation.correlation.recent_traces import RecentTraces
from spanferry.translation.matching.fingerprints import (
    CallFingerprint,
    SpanCoverage,
    distance,
    fingerprint_of,
)
from spanferry.translation.traces.buffer import BufferedTrace, size_of
from spanferry.translation.traces.early_release import complete_steps

SECOND = 1_000_000_000
_BYTES_AS_A_SPAN = 64 * 1024  # in the bound on one release
_NOT_A_CALL = (metrics.SPANS_SKIPPED, (Skip.OTHER,))

Candidates = list[tuple[CallFingerprint, CallFingerprint]]


class Assembler:
    def __init__(
        self,
        settings: AssemblySettings,
        diagnostics: Diagnostics,
        protect: Callable[[Context], Context],
        *,
        one_process: bool = False,
    ) -> None:
        """`protect` takes personal data out of a context that is to be remembered.

        With `one_process`, no other process's spans will come, so a span with a remote parent is a root.
        """
        self._one_process = one_process
        self._settings = settings
        self._idle_ns = int(settings.idle_wait * SECOND)
        self._settle_ns = int(settings.settle_wait * SECOND)
        self._max_ns = int(settings.max_wait * SECOND)
        self._diagnostics = diagnostics
        self._protect = protect
        self.memories = RecentTraces(int(settings.remember_for * SECOND), settings.max_remembered_spans)
        self._waiting: OrderedDict[str, BufferedTrace] = OrderedDict()
        self._alarms: list[tuple[int, str]] = []  # when to look at a trace again; some are out of date
        self._ready: list[tuple[int, str]] = []  # the traces whose alarms have rung, by their starts
        self._tally: Counter[tuple[metrics.Metric, tuple[str, ...]]] = Counter()
        self._size = 0
        self._held = 0  # spans, open spans and log records
        self.waiting_spans = 0
        self.before_release: Callable[[str], None] | None = None  # is told each trace's id

    def add(self, observations: Iterable[ParsedSpan | ParsedLog], now: int) -> None:
        touched: dict[str, BufferedTrace] = {}
        for observation in observations:
            trace = touched.get(observation.trace_id)
            if trace is None:
                trace = touched[observation.trace_id] = self._trace_of(observation, now)
            if isinstance(observation, ParsedLog):
                trace.logs.append(observation)
                trace.has_news = True
                self._grow(trace, size_of(observation), 1)
            else:
                self._add_span(trace, observation, now)
        for trace in touched.values():
            trace.last_arrival = now
            heappush(self._alarms, (self._due(trace), trace.trace_id))
        if len(self._alarms) > 2 * len(self._waiting) + 10_000:  # traces that left early have left theirs
            self._alarms = [alarm for alarm in self._alarms if alarm[1] in self._waiting]
            heapify(self._alarms)

    def release(self, now: int, about: float = inf) -> list[Departure]:
        """Let go the traces that have waited enough, and the oldest while there is too much in memory.

        Of the former it stops after `about` so many spans, or fewer large ones, and the next call goes on.
        """
        while self._alarms and self._alarms[0][0] <= now:
            if trace := self._waiting.get(heappop(self._alarms)[1]):
                heappush(self._ready, (trace.start_ns, trace.trace_id))
        due: dict[str, BufferedTrace] = {}
        parts: list[Departure] = []
        while self._ready and about > 0:
            if (trace := self._waiting.get(heappop(self._ready)[1])) is None:
                continue
            if self._due(trace) <= now:
                due[trace.trace_id] = trace
                about -= max(len(trace.spans), trace.size // _BYTES_AS_A_SPAN)
            elif trace.next_look is not None and trace.next_look <= now:
                parts += self._depart_early(trace, now)
        departures = parts + self._depart_each(due.values(), now, patient=True)
        while self.is_full():
            departures += self._depart_each([next(iter(self._waiting.values()))], now, patient=False)
        return self._finish(departures, now)

    def release_all(self, now: int, *, rootless: bool = True) -> list[Departure]:
        traces = [trace for trace in self._waiting.values() if rootless or trace.rooted]
        return self._finish(self._depart_each(traces, now, patient=False), now)

    def next_alarm(self) -> int | None:
        """No trace is due before this time."""
        if self.has_overdue():
            return 0
        return self._alarms[0][0] if self._alarms else None

    def is_full(self) -> bool:
        """Whether more waits than may, so that the next `release` lets the oldest traces go."""
        return self._held > self._settings.max_waiting_spans or self._size > self._settings.max_waiting_size

    def has_overdue(self) -> bool:
        """Whether the last `release` stopped short of all that was due."""
        return bool(self._ready)

    def oldest_start_ns(self) -> int | None:
        """The start of the trace that has waited longest."""
        return next(iter(self._waiting.values())).start_ns if self._waiting else None

    def _trace_of(self, observation: ParsedSpan | ParsedLog, now: int) -> BufferedTrace:
        trace_id = observation.trace_id
        if (trace := self._waiting.get(trace_id)) is None:
            memory = self.memories.recall(trace_id)
            start_ns = observation.start_ns if isinstance(observation, ParsedSpan) else observation.time_ns
            trace = BufferedTrace(trace_id, now, start_ns, rooted=memory is not None and memory.rooted)
            self._waiting[trace_id] = trace
        return trace

    def _add_span(self, trace: BufferedTrace, span: ParsedSpan, now: int) -> None:
        known, step = trace.spans.get(span.span_id), span.step
        memory = self.memories.recall(span.trace_id) if step is not None else None
        if (known is not None and not known.still_open) or (memory and span.span_id in memory.span_ids):
            self._tally[metrics.SPANS_SKIPPED, (Skip.REPEAT,)] += not span.still_open
            return
        self._grow(trace, size_of(span) - (size_of(known) if known else 0), known is None)
        trace.spans[span.span_id] = span
        if span.start_ns < trace.start_ns:
            trace.start_ns = span.start_ns
        if step is not None or span.context is not None:
            trace.has_news = True
        if span.still_open:
            if trace.next_look is None and self._one_process:
                self._look_again(trace, now + self._settle_ns)
        else:
            if step is not None and trace.next_look is not None:
                trace.arrivals[span.span_id] = now
            trace.ended += 1
            self.waiting_spans += 1
            if span.parent_id is None or (span.remote_parent and self._one_process):
                trace.rooted = True
            if isinstance(step, ModelCall) and not span.wrapper:
                call = trace.fingerprints[span.span_id] = fingerprint_of(span, step)
                self.memories.duplicates.add(call)

    def _grow(self, trace: BufferedTrace, size: int, items: int) -> None:
        trace.size += size
        self._size += size
        self._held += items

    def _due(self, trace: BufferedTrace) -> int:
        wait = self._settle_ns if trace.rooted else self._idle_ns
        return min(trace.last_arrival + wait, trace.first_arrival + self._max_ns)

    def _look_again(self, trace: BufferedTrace, when: int) -> None:
        trace.next_look = when
        heappush(self._alarms, (when, trace.trace_id))

    def _depart_early(self, trace: BufferedTrace, now: int) -> list[Departure]:
        """Let the complete steps of a trace go, while its root is open and more steps keep coming."""
        self._look_again(trace, now + max(self._settle_ns // 2, SECOND))
        if trace.rooted or not (
            steps := complete_steps(trace, self.memories.duplicates, now - self._settle_ns)
        ):
            return []
        found = self._group(trace.part(steps), now)
        return [self._depart(*found, now)] if found else []

    def _depart_each(self, traces: Iterable[BufferedTrace], now: int, patient: bool) -> list[Departure]:
        departures = []
        # In the order of their starts, since a tool's result may come in a later trace than its request.
        for trace in sorted(traces, key=attrgetter("start_ns", "trace_id")):
            if trace.trace_id not in self._waiting:
                continue
            if self.before_release:
                self.before_release(trace.trace_id)
            deadline = trace.first_arrival + self._max_ns
            if found := self._group(trace, now if patient and now < deadline else None):
                departures.append(self._depart(*found, now))
            else:
                heappush(self._alarms, (min(now + SECOND, deadline), trace.trace_id))
        return departures

    def _group(self, first: BufferedTrace, now: int | None) -> tuple[list[BufferedTrace], Candidates] | None:
        """The traces that share duplicates with this one. Given the time, None if one of them is not ready."""
        group, members, candidates = [first], {first.trace_id}, Candidates()
        for trace in group:
            for call in trace.fingerprints.values():
                duplicates = self.memories.duplicates.candidates(call)
                if now is not None and trace.spans[call.span_id].unfinished and not _has_response(duplicates):
                    return None
                if not duplicates:
                    continue
                candidates += [(call, duplicate) for duplicate in duplicates]
                for duplicate in _nearest_of_each_witness(call, duplicates):
                    if not duplicate.reported_by and duplicate.trace_id not in members:
                        other = self._waiting[duplicate.trace_id]
                        if now is not None and self._due(other) > now:
                            return None
                        members.add(other.trace_id)
                        group.append(other)
        return group, candidates

    def _depart(self, traces: list[BufferedTrace], candidates: Candidates, now: int) -> Departure:
        spans = 0
        for trace in traces:
            if trace.is_part:
                self._waiting[trace.trace_id].remove(trace)
            else:
                del self._waiting[trace.trace_id]
                self._held -= len(trace.spans)
            self._size -= trace.size
            self._held -= len(trace.logs)
            spans += trace.ended
        self.waiting_spans -= spans
        if not (traces[0].has_news or self.memories.recall(traces[0].trace_id)):
            self._tally[_NOT_A_CALL] += spans
            return Departure(traces)
        departure = self._assemble(traces, candidates, now)
        self._count(departure, spans)
        return departure

    def _assemble(self, traces: list[BufferedTrace], candidates: Candidates, now: int) -> Departure:
        """A fault of ours costs these traces alone. Raised, it would come back with them at every start."""
        try:
            departing = Departing(traces, self.memories)
            departure = departing.assemble(candidates)
            departing.remember(now, self._protect)
        except Exception as error:
            self._diagnostics.report_fault(f"assemble trace {traces[0].trace_id}", error)
            spans = [span for trace in traces for span in trace.spans.values() if span.step]
            for call in (call for trace in traces for call in trace.fingerprints.values()):
                if not call.reported_by:
                    self.memories.duplicates.remove(call)
            return Departure(traces, skipped=[Skipped(span, Skip.FAULT) for span in spans])
        return departure

    def _count(self, departure: Departure, spans: int) -> None:
        tally = self._tally
        rootless = {trace.trace_id for trace in departure.traces if not trace.rooted}
        for step in departure.steps:
            if isinstance(step, ModelCall):
                if step.trace_id in rootless:
                    tally[metrics.CALLS_WITHOUT_ROOT, ()] += 1
                if departure.from_records and any(step is call for call in departure.from_records):
                    tally[metrics.CALLS_FROM_LOGS, ()] += 1
                    continue
                tally[metrics.CALLS, (step.dialect,)] += 1
                spans -= 1
            else:
                tally[metrics.TOOL_RUNS, ("inferred" if step.inferred else "span",)] += 1
                spans -= not step.inferred
        for skipped in departure.skipped:
            tally[metrics.SPANS_SKIPPED, (skipped.reason,)] += 1
        tally[_NOT_A_CALL] += spans - len(departure.skipped)

    def _finish(self, departures: list[Departure], now: int) -> list[Departure]:
        self.memories.forget(now)
        for (metric, labels), count in self._tally.items():
            if count:
                self._diagnostics.count(metric, *map(str, labels), by=count)
        self._tally.clear()
        return departures


def _has_response(duplicates: list[CallFingerprint]) -> bool:
    return any(duplicate.coverage is SpanCoverage.RESPONSE for duplicate in duplicates)


def _nearest_of_each_witness(
    call: CallFingerprint, duplicates: list[CallFingerprint]
) -> Iterable[CallFingerprint]:
    farthest_first = sorted(
        duplicates, key=lambda duplicate: (distance(call, duplicate), duplicate.span_id), reverse=True
    )
    return {duplicate.reporter: duplicate for duplicate in farthest_first}.values()
