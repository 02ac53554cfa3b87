"""Turns the model and tool spans of a group of traces into its calls and tool runs."""

from collections.abc import Callable

from msgspec.structs import replace

from spanferry.model.calls import UNKNOWN, Context, ModelCall, ToolRun, inherit
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.checkpoint import RecentTrace
from spanferry.translation.correlation.call_groups import CallGroup, CallGroups
from spanferry.translation.correlation.recent_traces import RecentTraces
from spanferry.translation.correlation.tool_pairing import ToolPairing
from spanferry.translation.correlation.tool_spans import ToolSpan, merge_tool_spans
from spanferry.translation.matching.fingerprints import CallFingerprint, DuplicatePairs, SpanCoverage
from spanferry.translation.matching.merging import merge_call, merge_request, merge_settings
from spanferry.translation.outputs import AssembledTrace, Skip, Skipped, TraceGroup, in_time_order

_NO_CONTEXT = Context()


class GroupBuilder:
    """The work on one group of traces. Call `build`, and then `remember`."""

    def __init__(self, traces: list[AssembledTrace], recent: RecentTraces) -> None:
        self._recent = recent
        self._result = TraceGroup(traces)
        self._traces = {trace.trace_id: trace for trace in traces}
        self._remembered = {each: recent.get(each) or RecentTrace(each) for each in self._traces}
        self._call_groups = CallGroups()
        self._calls: dict[CallFingerprint, tuple[ParsedSpan, ModelCall]] = {}
        self._tool_spans: list[ToolSpan] = []
        self._steps_above_tools: dict[str, str | None] = {}  # each tool span's nearest step

    def build(self, pairs: DuplicatePairs) -> TraceGroup:
        """Return the group with its steps. `pairs` are the model spans that may be duplicates."""
        for trace in self._result.traces:
            pairs += self._add_trace(trace)
        if pairs:
            self._call_groups.pair(pair for pair in pairs if pair[1] in self._calls or pair[1].reported_by)
        for call_group in dict.fromkeys(map(self._call_groups.of, self._calls)):
            self._make_call(call_group)
        if self._tool_spans:
            self._make_runs()
        self._pair_tools()
        return self._result

    def remember(self, now: int, mask: Callable[[Context], Context]) -> None:
        for trace in self._result.traces:
            remembered = self._remembered[trace.trace_id]
            if trace.context or remembered.span_ids:
                remembered.rooted, remembered.context = trace.rooted, trace.context and mask(trace.context)
                self._recent.put(remembered, now)

    def _add_trace(self, trace: AssembledTrace) -> DuplicatePairs:
        """Sort the trace's spans by kind. Return the duplicates that its synthetic spans may have."""
        remembered, index = self._remembered[trace.trace_id], self._recent.duplicates
        trace.context = inherit(remembered.context, trace.context)
        trace.rooted |= remembered.rooted
        nestable = {call.span_id: call for call in remembered.fingerprints}
        wrappers, pairs = [], DuplicatePairs()
        for step_span in trace.step_spans.values():
            span, call = step_span.span, step_span.fingerprint
            if (
                step_span.is_synthetic and span.span_id in remembered.span_ids
            ):  # a log record that has come before
                continue
            remembered.span_ids.add(span.span_id)
            if span.wrapper:
                wrappers.append((span, step_span.nearest_step_id))
                self._result.skipped.append(Skipped(span, Skip.WRAPPER))
            elif isinstance(span.step, ToolRun):
                self._tool_spans.append((span, span.step))
                self._steps_above_tools[span.span_id] = step_span.nearest_step_id
            elif call is not None and span.step is not None:
                self._calls[call] = (span, span.step)
                if step_span.is_synthetic:
                    index.add(call)
                    pairs += [(call, duplicate) for duplicate in index.candidates(call)]
                else:
                    nestable[span.span_id] = call
        self._call_groups.nest(nestable, wrappers)
        return pairs

    def _make_call(self, call_group: CallGroup) -> None:
        members = call_group.members
        if len(members) > 1:
            # The span nearest the provider gives the call its id: it encloses no other, and is the shortest.
            members.sort(
                key=lambda m: (
                    m.coverage >= SpanCoverage.RESPONSE,
                    m in call_group.enclosing,
                    m.end_ns - m.start_ns,
                    m.span_id,
                )
            )
        new = [member for member in members if member in self._calls]
        primary, (span, call) = new[0], self._calls[new[0]]
        if len(new) < len(members):
            self._skip(new, Skip.LATE_DUPLICATE)
        elif primary in self._call_groups.aggregate_spans:
            self._skip(new, Skip.WRAPPER)
        elif primary.coverage is not SpanCoverage.RECORD or call.model != UNKNOWN or call.input_tokens:
            self._merge_facts(call, call_group)
            self._add_step(call, [self._calls[member][0] for member in new] if len(new) > 1 else [span])
            self._skip(new[1:], Skip.MERGED, call)
            if primary.coverage is SpanCoverage.RECORD:
                self._result.from_logs.append(call)
        reporters = tuple(sorted(call_group.reporters())) if len(members) > 1 else (primary.reporter,)
        for member in members:
            if member.reported_by:
                self._recent.changed.add(member.trace_id)
            else:
                self._remembered[member.trace_id].fingerprints.append(member)
            member.reported_by = reporters

    def _merge_facts(self, call: ModelCall, call_group: CallGroup) -> None:
        primary, *others = call_group.members
        for member in others:
            merge_call(call, self._calls[member][1])
            if member.coverage is SpanCoverage.RESPONSE and primary.coverage is SpanCoverage.REQUEST:
                call.end_ns = max(call.end_ns, member.end_ns)
        for retrier in call_group.retried_by:
            if retrier in self._calls:
                merge_request(call, self._calls[retrier][1])
        if call.operation == "embedding":  # a wrapper describes a conversation
            return
        for wrapper in call_group.sole_wrappers:
            if isinstance(wrapper.step, ModelCall):
                merge_call(call, _gaps_only(wrapper.step, call))
        for wrapper in call_group.wrappers:
            if isinstance(wrapper.step, ModelCall):
                merge_settings(call, wrapper.step)

    def _make_runs(self) -> None:
        for duplicates in merge_tool_spans(self._tool_spans, self._steps_above_tools):
            run = duplicates[0][1]
            self._add_step(run, [span for span, _ in duplicates])
            self._result.skipped += [Skipped(span, Skip.MERGED, run) for span, _ in duplicates[1:]]

    def _pair_tools(self) -> None:
        steps = self._result.steps
        steps.sort(key=in_time_order)
        pairing = ToolPairing(self._recent.pending_tools)
        for pending in pairing.pair(steps):
            self._remembered[pending.trace_id].pending_tools.append(pending)
        self._recent.changed |= pairing.changed_traces
        for run in pairing.late:
            steps.remove(run)
            spans = [span for span, own in self._tool_spans if own is run]
            self._result.skipped += [Skipped(span, Skip.LATE_DUPLICATE) for span in spans]
        if pairing.inferred:
            steps += pairing.inferred
            steps.sort(key=in_time_order)

    def _add_step(self, step: ModelCall | ToolRun, spans: list[ParsedSpan]) -> None:
        """Add a step, with the context of its spans (the innermost first) or else of their traces."""
        context = None
        for span in spans:
            context = inherit(context, self._traces[span.trace_id].step_spans[span.span_id].context)
        own = context or _NO_CONTEXT
        session_id, user_id, agent = own.session_id, own.user_id, own.agent
        for span in spans:
            around = self._traces[span.trace_id].context or _NO_CONTEXT
            session_id = session_id or around.session_id
            user_id = user_id or around.user_id
            agent = agent or around.agent
        step.origin = spans[0].origin
        step.context = Context(
            session_id or spans[-1].trace_id,  # the outermost span's trace holds the rest of the agent's run
            user_id,
            agent or step.origin.service or UNKNOWN,
            own.deck,
            own.prompt,
            own.passed_through,
        )
        self._result.steps.append(step)

    def _skip(self, members: list[CallFingerprint], reason: Skip, into: ModelCall | None = None) -> None:
        for member in members:
            if member.coverage is not SpanCoverage.RECORD:
                self._result.skipped.append(Skipped(self._calls[member][0], reason, into))


def _gaps_only(wrapper: ModelCall, call: ModelCall) -> ModelCall:
    """Return the wrapper without what the call has itself, since a framework's view must not replace that."""
    return replace(
        wrapper,
        messages=[] if call.messages else wrapper.messages,
        choices=[] if call.choices else wrapper.choices,
        failure=wrapper.failure if call.failure else None,
    )
