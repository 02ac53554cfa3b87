"""Turns traces that leave together into their calls and tool runs."""

from collections.abc import Callable
from enum import StrEnum
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from spanferry.model.calls import UNKNOWN, Context, ModelCall, ToolRun
from spanferry.model.parsed import ParsedSpan
from spanferry.translation.correlation.call_groups import CallGroup, CallGroups
from spanferry.translation.correlation.recent_traces import RecentTrace, RecentTraces
from spanferry.translation.correlation.tool_pairing import ToolPairing
from spanferry.translation.correlation.tool_spans import ToolSpan, merge_tool_spans
from spanferry.translation.matching.fingerprints import CallFingerprint, SpanCoverage, fingerprint_of
from spanferry.translation.matching.merging import absorb, absorb_request, absorb_settings
from spanferry.translation.traces.buffer import BufferedTrace
from spanferry.translation.traces.log_records import join_records
from spanferry.translation.traces.span_tree import SpanTree, inherit

in_time_order = attrgetter("start_ns", "end_ns", "span_id")


class Skip(StrEnum):
    """Why a span became no call or run of its own."""

    OTHER = "not_a_call"
    REPEAT = "repeat"
    MERGED = "merged"
    WRAPPER = "wrapper"
    LATE_DUPLICATE = "late_twin"
    FAULT = "fault"


class Skipped(Struct, gc=False):
    span: ParsedSpan
    reason: Skip
    into: ModelCall | ToolRun | None = None


class Departure(Struct):
    traces: list[BufferedTrace]
    steps: list[ModelCall | ToolRun] = []  # in the order of their starts
    skipped: list[Skipped] = []  # model and tool spans only
    from_records: list[ModelCall] = []  # those of the steps that no span shows


class Departing:
    """The work on one group of traces: usually one, or several that share duplicates."""

    def __init__(self, traces: list[BufferedTrace], memories: RecentTraces) -> None:
        self._memories = memories
        self._result = Departure(traces)
        self._memory = {t.trace_id: memories.recall(t.trace_id) or RecentTrace(t.trace_id) for t in traces}
        self._tree: dict[str, SpanTree] = {}
        self._call_groups = CallGroups()
        self._calls: dict[CallFingerprint, tuple[ParsedSpan, ModelCall]] = {}
        self._tool_spans: list[ToolSpan] = []
        self._tool_anchors: dict[str, str | None] = {}

    def assemble(self, candidates: list[tuple[CallFingerprint, CallFingerprint]]) -> Departure:
        """`candidates` are the pairs of fingerprints that may be duplicates."""
        for trace in self._result.traces:
            candidates += self._sort_spans(trace)
        if candidates:
            self._call_groups.pair(
                pair for pair in candidates if pair[1] in self._calls or pair[1].reported_by
            )
        for group in dict.fromkeys(map(self._call_groups.of, self._calls)):
            self._make_call(group)
        if self._tool_spans:
            self._make_runs()
        self._pair_tools()
        return self._result

    def remember(self, now: int, protect: Callable[[Context], Context]) -> None:
        for trace in self._result.traces:
            memory, context = self._memory[trace.trace_id], self._tree[trace.trace_id].anywhere()
            named = context.session_id or context.user_id or context.agent
            if named or memory.span_ids:
                memory.rooted, memory.context = trace.rooted, protect(context) if named else None
                self._memories.keep(memory, now)

    def _sort_spans(self, trace: BufferedTrace) -> list[tuple[CallFingerprint, CallFingerprint]]:
        """File the trace's model and tool spans. Return the duplicates that its log records may have."""
        memory = self._memory[trace.trace_id]
        stand_ins = join_records(trace) if trace.logs else []
        tree = self._tree[trace.trace_id] = SpanTree(trace.spans, memory.context)
        wrappers = []
        for span in trace.spans.values():
            if (step := span.step) is None:
                continue
            memory.span_ids.add(span.span_id)
            if span.wrapper:
                wrappers.append((span, tree.nearest_step(span)))
                self._result.skipped.append(Skipped(span, Skip.WRAPPER))
            elif isinstance(step, ToolRun):
                self._tool_spans.append((span, step))
                self._tool_anchors[span.span_id] = tree.nearest_step(span)
            else:
                call = trace.fingerprints[span.span_id]
                call.nearest_step_id = tree.nearest_step(span)
                self._calls[call] = (span, step)
        self._call_groups.nest(
            {call.span_id: call for call in memory.fingerprints} | trace.fingerprints, wrappers
        )
        return [pair for span in stand_ins for pair in self._file_stand_in(span, memory)]

    def _file_stand_in(
        self, span: ParsedSpan, memory: RecentTrace
    ) -> list[tuple[CallFingerprint, CallFingerprint]]:
        if span.span_id in memory.span_ids or not isinstance(span.step, ModelCall):
            return []
        memory.span_ids.add(span.span_id)
        call = fingerprint_of(span, span.step)
        call.coverage, call.nearest_step_id = SpanCoverage.RECORD, None
        self._calls[call] = (span, span.step)
        self._memories.duplicates.add(call)
        return [(call, duplicate) for duplicate in self._memories.duplicates.candidates(call)]

    def _make_call(self, group: CallGroup) -> None:
        members = group.members
        if len(members) > 1:
            # The span nearest the provider pending_tools: it encloses no other, and is the shortest.
            members.sort(
                key=lambda m: (
                    m.coverage >= SpanCoverage.RESPONSE,
                    m in group.enclosing,
                    m.end_ns - m.start_ns,
                    m.span_id,
                )
            )
        new = [member for member in members if member in self._calls]
        lead, (span, call) = new[0], self._calls[new[0]]
        if len(new) < len(members):
            self._skip(new, Skip.LATE_DUPLICATE)
        elif lead in self._call_groups.aggregate_spans:
            self._skip(new, Skip.WRAPPER)
        elif lead.coverage is not SpanCoverage.RECORD or call.model != UNKNOWN or call.input_tokens:
            self._gather_facts(call, group)
            self._place(call, [self._calls[member][0] for member in new] if len(new) > 1 else [span])
            self._skip(new[1:], Skip.MERGED, call)
            if lead.coverage is SpanCoverage.RECORD:
                self._result.from_records.append(call)
        reporters = tuple(sorted(group.reporters())) if len(members) > 1 else (lead.reporter,)
        for member in members:
            if member.reported_by:
                self._memories.changed.add(member.trace_id)
            else:
                self._memory[member.trace_id].fingerprints.append(member)
            member.reported_by = reporters

    def _gather_facts(self, call: ModelCall, group: CallGroup) -> None:
        lead, *others = group.members
        for member in others:
            absorb(call, self._calls[member][1])
            if member.coverage is SpanCoverage.RESPONSE and lead.coverage is SpanCoverage.REQUEST:
                call.end_ns = max(call.end_ns, member.end_ns)
        for retrier in group.retried_by:
            if retrier in self._calls:
                absorb_request(call, self._calls[retrier][1])
        if call.operation == "embedding":  # a wrapper describes a conversation
            return
        for wrapper in group.sole_wrappers:
            if isinstance(wrapper.step, ModelCall):
                absorb(call, _gaps_only(wrapper.step, call))
        for wrapper in group.wrappers:
            if isinstance(wrapper.step, ModelCall):
                absorb_settings(call, wrapper.step)

    def _make_runs(self) -> None:
        for duplicates in merge_tool_spans(self._tool_spans, self._tool_anchors):
            run = duplicates[0][1]
            self._place(run, [span for span, _ in duplicates])
            self._result.skipped += [Skipped(span, Skip.MERGED, run) for span, _ in duplicates[1:]]

    def _pair_tools(self) -> None:
        steps = self._result.steps
        steps.sort(key=in_time_order)
        pairing = ToolPairing(self._memories.pending_tools)
        for lead in pairing.pair(steps):
            self._memory[lead.trace_id].pending_tools.append(lead)
        self._memories.changed |= pairing.touched
        for run in pairing.late:
            steps.remove(run)
            self._result.skipped += [
                Skipped(s, Skip.LATE_DUPLICATE) for s, own in self._tool_spans if own is run
            ]
        if pairing.inferred:
            steps += pairing.inferred
            steps.sort(key=in_time_order)

    def _place(self, step: ModelCall | ToolRun, spans: list[ParsedSpan]) -> None:
        """Give a step its context, from its spans (the innermost first) and their traces."""
        context = None
        for span in spans:
            context = inherit(context, self._tree[span.trace_id].context(span))
        own = context or Context()
        session_id, user_id, agent = own.session_id, own.user_id, own.agent
        for span in spans:
            around = self._tree[span.trace_id].anywhere()
            session_id = session_id or around.session_id
            user_id = user_id or around.user_id
            agent = agent or around.agent
        step.origin = spans[0].origin
        step.context = Context(
            session_id or spans[-1].trace_id,  # the outer duplicate's trace holds the rest of the agent's run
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
    """A wrapper's view of the conversation is a framework's, so it never replaces the call's own."""
    return replace(
        wrapper,
        messages=[] if call.messages else wrapper.messages,
        choices=[] if call.choices else wrapper.choices,
        failure=wrapper.failure if call.failure else None,
    )
