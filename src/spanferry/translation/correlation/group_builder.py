"""Turns the model and tool spans of a group of traces into its calls and tool runs."""

from collections.abc import Callable, Iterable
from operator import attrgetter

from spanferry.model.calls import UNKNOWN, Context, ModelCall, ToolRun, inherit
from spanferry.model.outcomes import Outcome
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.checkpoint import RecentTrace
from spanferry.translation.correlation.call_builder import (
    complete_from_next_call,
    merged_call,
    nearest_provider_first,
)
from spanferry.translation.correlation.held_traces import HeldTrace
from spanferry.translation.correlation.known_spans import ids_to_remember, run_marks
from spanferry.translation.correlation.paused_runs import unresumed_runs
from spanferry.translation.correlation.placing import PlacedStep, step_context, trace_context
from spanferry.translation.correlation.recent_traces import RecentTraces
from spanferry.translation.correlation.run_builder import provider_runs
from spanferry.translation.correlation.tool_pairing import ToolPairing
from spanferry.translation.dialects.libraries import generic
from spanferry.translation.matching.fingerprints import CallFingerprint, SpanCoverage, lacks_stream_end
from spanferry.translation.matching.owners import NOBODY, Owner, owner_of
from spanferry.translation.matching.tool_spans import ToolSpan, merge_tool_spans
from spanferry.translation.outputs import AssembledTrace, Gap, Skip, Skipped, TraceGroup, in_time_order

_start_of = attrgetter("start_ns")
_in_time_order = attrgetter("step.start_ns", "step.end_ns", "step.span_id")


class GroupBuilder:
    """The work on one group of traces. `mask` takes personal data out of a context that is kept."""

    def __init__(
        self, group: list[HeldTrace], recent: RecentTraces, mask: Callable[[Context], Context]
    ) -> None:
        self._recent = recent
        self._mask = mask
        self._traces = {held.trace.trace_id: held.trace for held in group}
        self._nestings = {held.trace.trace_id: held.nesting for held in group}
        self._remembered = {each: recent.get(each) or RecentTrace(each) for each in self._traces}
        self._result = TraceGroup(list(self._traces.values()))
        self._model_spans: dict[CallFingerprint, tuple[ParsedSpan, ModelCall]] = {}
        self._tool_spans: list[ToolSpan] = []
        self._owners: dict[tuple[str | None, str | None], Owner] = {(None, None): NOBODY}
        self._placed: list[PlacedStep] = []

    def build(self, now: int) -> TraceGroup:
        """Return the group with its steps, and remember its traces."""
        for trace in self._result.traces:
            self._add_trace(trace)
        if self._model_spans or self._tool_spans:
            self._make_steps()
        self._remember(now)
        return self._result

    def _make_steps(self) -> None:
        for span in self._model_spans:
            if not span.reported_by:
                self._make_call(span)
        if self._tool_spans:
            self._make_runs()
        self._placed.sort(key=_in_time_order)
        self._complete_cut_calls()
        self._pair_tools()
        self._add_provider_runs()
        self._result.steps.sort(key=in_time_order)

    def _add_trace(self, trace: AssembledTrace) -> None:
        remembered = self._remembered[trace.trace_id]
        trace.context = trace_context(trace, remembered, self._mask)
        trace.rooted |= remembered.rooted
        remembered.span_ids.update(trace.answered_requests)
        if trace.has_orphan_records:
            self._result.gaps.append((trace.trace_id, Gap.NO_SPAN_FOR_RECORDS))
        for step_span in trace.step_spans.values():
            span = step_span.span
            remembered.span_ids.update(ids_to_remember(step_span))
            if span.wrapper:
                self._result.skipped.append(Skipped(span, Skip.WRAPPER))
            elif isinstance(span.step, ToolRun):
                # A build has "tools" too, so a guessed run needs a call in its trace.
                if span.dialect == generic.DIALECT.name and not (
                    trace.fingerprints or remembered.fingerprints
                ):
                    self._result.skipped.append(Skipped(span, Skip.OTHER))
                    continue
                owner = self._owner_of(inherit(step_span.context, trace.context))
                self._tool_spans.append(ToolSpan(span, span.step, step_span.nearest_step_id, owner))
            elif step_span.fingerprint is not None and span.step is not None:
                self._model_spans[step_span.fingerprint] = (span, span.step)

    def _make_call(self, first: CallFingerprint) -> None:
        spans = nearest_provider_first(self._recent.duplicates.spans_of(first), self._nestings)
        is_ambiguous = self._recent.duplicates.release(first)
        new = []
        for span in spans:
            if span in self._model_spans:
                self._remembered[span.trace_id].fingerprints.append(span)
                new.append(span)
            else:
                self._recent.changed.add(span.trace_id)
        reason = Skip.LATE_DUPLICATE if len(new) < len(spans) else self._why_no_call(spans)
        if reason:
            self._skip(new, reason)
            return
        call, home = merged_call(spans, self._model_spans, self._nestings), spans[0]
        history_hash = home.history_hash
        for span in spans[1:]:
            self._skip([span], Skip.MERGED, call)
            history_hash = history_hash or span.history_hash
            # A stream's end or a record may be in a trace of its own.
            if span.coverage < SpanCoverage.RESPONSE:
                home = span
        self._place(call, [self._model_spans[span][0] for span in spans], home.trace_id, history_hash)
        if spans[0].coverage is SpanCoverage.RECORD:
            self._result.from_logs.append(call)
        if is_ambiguous:
            self._result.gaps.append((call.key, Gap.AMBIGUOUS_DUPLICATE))
        elif lacks_stream_end(spans):
            self._result.gaps.append((call.key, Gap.NO_STREAM_END))

    def _why_no_call(self, spans: list[CallFingerprint]) -> Skip | None:
        primary = spans[0]
        call, nesting = self._model_spans[primary][1], self._nestings[primary.trace_id]
        if primary in nesting.aggregates:
            return Skip.WRAPPER
        if primary in nesting.bookkeeping:
            return Skip.BOOKKEEPING
        start_ns = min(map(_start_of, spans))
        if call.outcome is Outcome.CACHED or self._recent.responses.is_replayed(primary, start_ns):
            return Skip.CACHE_HIT
        is_empty = call.model == UNKNOWN and not (call.input_tokens or call.failure)
        is_empty_record = primary.coverage is SpanCoverage.RECORD and is_empty
        return Skip.OTHER if is_empty_record else None

    def _make_runs(self) -> None:
        unresumed = set(map(id, unresumed_runs(self._result.traces)))
        marks = []
        for duplicates in merge_tool_spans(self._tool_spans):
            run, spans = duplicates[0].run, [each.span for each in duplicates]
            if spans[0].links and run.call_id:  # its span and its record are exported apart
                own, *near = run_marks(run)
                marks.append((run.trace_id, own))
                if not self._remembered[run.trace_id].span_ids.isdisjoint([own, *near]):
                    self._result.skipped += [Skipped(span, Skip.LATE_DUPLICATE) for span in spans]
                    continue
            if id(run) in unresumed:
                self._result.gaps.append((run.key, Gap.NO_RESUMED_RUN))
            elif run.outcome is Outcome.PAUSED:
                self._result.skipped += [Skipped(span, Skip.PAUSED) for span in spans]
                continue
            self._place(run, spans, spans[-1].trace_id)
            self._result.skipped += [Skipped(span, Skip.MERGED, run) for span in spans[1:]]
        for trace_id, mark in marks:
            self._remembered[trace_id].span_ids.add(mark)

    def _complete_cut_calls(self) -> None:
        # The latest call of each trace's agent, if it is cut.
        cut: dict[tuple[str, str | None], ModelCall] = {}
        for placed in self._placed:
            if isinstance(call := placed.step, ModelCall) and (cut or call.cut_by):
                key = (placed.home_trace_id, call.context.agent)
                earlier = cut.pop(key, None)
                if earlier and earlier.end_ns <= call.start_ns and earlier.context == call.context:
                    complete_from_next_call(earlier, call)
                if call.cut_by:
                    cut[key] = call

    def _pair_tools(self) -> None:
        pairing = ToolPairing(self._recent.pending_tools)
        pairing.pair(self._placed)
        first = self._remembered[self._result.traces[0].trace_id]
        for tool in pairing.opened:
            # One that was made from a later history is kept with that, as its own trace has been released.
            (self._remembered.get(tool.trace_id) or first).pending_tools.append(tool)
        self._recent.changed.update(tool.trace_id for tool in pairing.changed)
        self._result.gaps += [(step.key, Gap.AMBIGUOUS_TOOL) for step in pairing.ambiguous]
        late = set(map(id, pairing.late))
        self._result.skipped += [
            Skipped(span, Skip.LATE_DUPLICATE) for span, run, *_ in self._tool_spans if id(run) in late
        ]
        self._result.steps = [each.step for each in self._placed if id(each.step) not in late]
        self._result.steps += pairing.inferred.values()
        for span, run, *_ in self._tool_spans:
            run.name = run.name or span.name or None  # a hand-off's, if no request named it

    def _add_provider_runs(self) -> None:
        steps = self._result.steps
        if calls := [step for step in steps if isinstance(step, ModelCall) and step.provider_tools]:
            with_span = {(run.call_id, run.name): run for _, run, *_ in self._tool_spans if run.call_id}
            for run in (run for call in calls for run in provider_runs(call)):
                if same_run := with_span.get((run.call_id or "", run.name)):
                    same_run.by_provider = True
                else:
                    steps.append(run)

    def _place(
        self,
        step: ModelCall | ToolRun,
        spans: list[ParsedSpan],
        home_trace_id: str,
        history_hash: int | None = None,
    ) -> None:
        """Add a step, with the context that its spans have or inherit, or else with that of their traces."""
        context = step_context(spans, self._traces)
        self._placed.append(PlacedStep(step, home_trace_id, self._owner_of(context), history_hash))
        if not context.session_id and any(self._traces[span.trace_id].is_shared for span in spans):
            self._result.gaps.append((step.key, Gap.AMBIGUOUS_CONTEXT))
        step.origin, step.context = spans[0].origin, context
        context.session_id = context.session_id or context.generated_session_id or home_trace_id
        context.user_id = context.user_id or context.fallback_user_id
        context.generated_session_id = context.fallback_user_id = None
        context.agent = context.agent or step.origin.service or UNKNOWN

    def _owner_of(self, context: Context | None) -> Owner:
        """Return the owner by its masked ids, which are all that a late span inherits."""
        names = (context.session_id, context.user_id) if context else (None, None)
        if names not in self._owners:
            self._owners[names] = owner_of(self._mask(Context(*names)))
        return self._owners[names]

    def _skip(self, spans: Iterable[CallFingerprint], reason: Skip, into: ModelCall | None = None) -> None:
        self._result.skipped += [Skipped(self._model_spans[span][0], reason, into) for span in spans]

    def _remember(self, now: int) -> None:
        for trace in self._result.traces:
            remembered = self._remembered[trace.trace_id]
            if trace.context or remembered.span_ids:
                remembered.rooted, remembered.context = (
                    trace.rooted,
                    trace.context and self._mask(trace.context),
                )
                self._recent.put(remembered, max(now, trace.last_arrival))
