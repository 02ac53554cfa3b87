"""The traces that the correlation stage holds, and the spans that it knows are still to come."""

from collections import OrderedDict
from collections.abc import Iterable, Iterator

from msgspec import Struct

from spanferry.diagnostics.registry import Diagnostics
from spanferry.settings.processors import AssemblySettings
from spanferry.translation.correlation.askers import Askers
from spanferry.translation.correlation.counts import SpanCounts
from spanferry.translation.correlation.known_spans import drop_known_calls
from spanferry.translation.correlation.paused_runs import may_be_only_record
from spanferry.translation.correlation.recent_traces import RecentTraces
from spanferry.translation.matching.duplicate_rules import have_other_owners
from spanferry.translation.matching.fingerprints import CallFingerprint
from spanferry.translation.matching.nesting import Nesting
from spanferry.translation.outputs import Announcement, AssembledTrace, Skip, in_time_order
from spanferry.translation.traces.buffer import BufferUsage
from spanferry.translation.traces.trace_builder import extend

_NO_NESTING = Nesting({}, ())


class HeldTrace(Struct, gc=False):
    """An assembled trace, with what ancestry shows of its model spans."""

    trace: AssembledTrace
    calls: list[CallFingerprint]  # in the order of their starts
    nesting: Nesting
    has_pause: bool = False  # as `paused_runs.py` describes
    is_waiting: bool = False  # it has been checked, and has a timer


class HeldTraces:
    """The held traces by id, with repeated spans removed. Their calls are in the index of duplicates."""

    def __init__(
        self, settings: AssemblySettings, recent: RecentTraces, counts: SpanCounts, diagnostics: Diagnostics
    ) -> None:
        self.usage = BufferUsage(settings)
        self.unchecked: set[str] = set()  # the ids of those that are new, or whose duplicates have changed
        self.askers = Askers()
        self._recent = recent
        self._counts = counts
        self._diagnostics = diagnostics
        self._traces: OrderedDict[str, HeldTrace] = OrderedDict()
        # Both are by trace, and name announced spans that are still buffered.
        self._awaited: dict[str, set[CallFingerprint]] = {}
        self._repeats: dict[str, set[str]] = {}
        self._waiting_for: dict[str, set[str]] = {}  # by buffered or held trace, the held ones that need it

    def __len__(self) -> int:
        return len(self._traces)

    def __contains__(self, trace_id: str) -> bool:
        return trace_id in self._traces

    def __getitem__(self, trace_id: str) -> HeldTrace:
        return self._traces[trace_id]

    def __iter__(self) -> Iterator[str]:
        return iter(self._traces)

    def is_awaited(self, call: CallFingerprint) -> bool:
        return call in self._awaited.get(call.trace_id, ())

    def check_again(self, trace_id: str, *, after: Iterable[str]) -> None:
        """Have the trace checked when one of the others is added or removed."""
        for awaited in after:
            self._waiting_for.setdefault(awaited, set()).add(trace_id)

    def expect(self, span: Announcement) -> None:
        """Note whether the span is a repeat now, since its trace may be forgotten while it is buffered."""
        if self._has_come_before(span.trace_id, span.span_id):
            self._repeats.setdefault(span.trace_id, set()).add(span.span_id)
        elif span.fingerprint is not None:
            self._awaited.setdefault(span.trace_id, set()).add(span.fingerprint)
            self._recent.duplicates.add(span.fingerprint)
            self._recent.responses.add(span.fingerprint)
            self.askers.add(span.fingerprint)

    def add(self, trace: AssembledTrace) -> bool:
        """Hold the trace, unless it has no bearing on any call. Return whether it is held."""
        trace_id = trace.trace_id
        self.unchecked.update(self._waiting_for.pop(trace_id, ()))
        if trace_id in self._awaited:
            self._stop_awaiting(trace)
        if trace_id in self._repeats:
            self._drop_repeats(trace)
        if earlier := self._traces.get(trace_id):
            self._count_usage(earlier.trace, -1)
            self.forget_calls(earlier)
            extend(earlier.trace, trace, self._diagnostics)
            trace = earlier.trace
        elif not (
            trace.step_spans or trace.context or trace.logs or trace.is_faulty or trace_id in self._recent
        ):
            return False
        try:
            self._traces[trace_id] = self._nest(trace)
        except Exception as error:
            # If this escaped, replaying the stored spans would raise it at every start.
            self._diagnostics.report_fault(f"assemble trace {trace_id}", error)
            trace.is_faulty = True
            self._traces[trace_id] = HeldTrace(trace, _calls_of(trace), _NO_NESTING)
        self._count_usage(trace, 1)
        self.unchecked.add(trace_id)
        return True

    def remove(self, trace_id: str) -> None:
        trace = self._traces.pop(trace_id).trace
        self._count_usage(trace, -1)
        for call in trace.fingerprints.values():
            self.askers.discard(call)
        self.unchecked.update(self._waiting_for.pop(trace_id, ()))
        self.unchecked.discard(trace_id)

    def forget_calls(self, held: HeldTrace) -> None:
        for call in (*held.calls, *held.trace.fingerprints.values()):
            self._separate(call)
            self._recent.duplicates.discard(call)

    def _nest(self, trace: AssembledTrace) -> HeldTrace:
        """Join the spans that ancestry shows to be one call. That is stronger evidence than content."""
        if not trace.step_spans:
            return HeldTrace(trace, [], _NO_NESTING)
        remembered, index = self._recent.get(trace.trace_id), self._recent.duplicates
        if remembered:
            drop_known_calls(trace, remembered.span_ids)
        steps = trace.step_spans.values()
        calls = _calls_of(trace)
        nestable = {call.span_id: call for call in remembered.fingerprints} if remembered else {}
        nestable |= {
            each.span.span_id: each.fingerprint for each in steps if each.fingerprint and not each.record_id
        }
        nesting = Nesting(
            nestable, [(each.span, each.nearest_step_id) for each in steps if each.span.wrapper]
        )
        for call in calls:
            index.add(call)
            if call in nesting.aggregates or call in nesting.bookkeeping:
                self._separate(call)
                index.discard(call)
            elif len(spans := index.spans_of(call)) > 1 and any(
                have_other_owners(call, each) for each in spans
            ):
                self._separate(call)  # they were joined before it had inherited its context
        for inner, outer_spans in nesting.outer_spans.items():
            if not all(each.reported_by for each in (inner, *outer_spans)):
                for each in (inner, *outer_spans):
                    self._separate(each)
                for outer in outer_spans:
                    index.join(inner, outer)
        return HeldTrace(trace, calls, nesting, any(may_be_only_record(each.span) for each in steps))

    def _separate(self, call: CallFingerprint) -> None:
        """Undo the span's joins, and have the other traces of its call checked again."""
        for other in self._recent.duplicates.separate(call):
            if other.trace_id in self._traces:
                self.unchecked.add(other.trace_id)

    def _has_come_before(self, trace_id: str, span_id: str) -> bool:
        if (held := self._traces.get(trace_id)) and (span := held.trace.spans.get(span_id)) and span.step:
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
            self._counts.skip(trace, trace.spans.pop(span_id), Skip.REPEAT)
            trace.fingerprints.pop(span_id, None)
            trace.step_spans.pop(span_id, None)
        if not repeats:
            del self._repeats[trace.trace_id]

    def _count_usage(self, trace: AssembledTrace, sign: int) -> None:
        self.usage.size += sign * trace.size
        self.usage.items += sign * (trace.ended_spans + len(trace.logs))
        self.usage.ended_spans += sign * trace.ended_spans


def _calls_of(trace: AssembledTrace) -> list[CallFingerprint]:
    return sorted(
        [each.fingerprint for each in trace.step_spans.values() if each.fingerprint], key=in_time_order
    )
