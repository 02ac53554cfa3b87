"""What each stage hands to the next, in the order of the stages."""

from collections.abc import Sequence
from enum import StrEnum
from operator import attrgetter

from msgspec import Struct

from spanferry.model.calls import Context, ModelCall, ToolRun
from spanferry.model.parsed import ParsedLog, ParsedSpan
from spanferry.model.payloads import Payload
from spanferry.translation.interface import FlushMode
from spanferry.translation.matching.fingerprints import CallFingerprint

in_time_order = attrgetter("start_ns", "end_ns", "span_id")


# From the trace stage


class Announcement(Struct, gc=False):
    """The notice that a model or tool span has arrived, given before its trace is released.

    It lets a duplicate in another trace wait for the span.
    """

    trace_id: str
    span_id: str
    fingerprint: CallFingerprint | None  # for a model span that is not a wrapper
    session_trace_id: str | None = None  # for a coding agent's step: where other records of it may be


class StepSpan(Struct, gc=False):
    """A model or tool span, with what the rest of its trace says about it."""

    span: ParsedSpan
    nearest_step_id: str | None  # its nearest ancestor that is a model or tool span, or that has not arrived
    context: Context | None  # its own, with the gaps filled from its ancestors
    fingerprint: CallFingerprint | None  # for a model span that is not a wrapper
    record_id: str | None = None  # for a call that only a log record shows: an id derived from that record
    # Such a call, or one to a hosted agent, is known only once its trace is assembled.
    is_announced: bool = True


class AssembledTrace(Struct, kw_only=True, gc=False):
    """The spans of one trace that are released together. Spans that come later make another one."""

    trace_id: str
    start_ns: int
    last_arrival: int  # on the runner's clock. In a file it is the trace's end, which may be hours ahead
    deadline: int  # when it will have waited for `max_wait`, on the same clock
    rooted: bool  # its root span has arrived
    is_partial: bool  # these steps were released early, and the rest of the trace is still buffered
    spans: dict[str, ParsedSpan]
    logs: list[ParsedLog]
    fingerprints: dict[str, CallFingerprint]  # by span id
    ended_spans: int  # how many of `spans` are still to be counted as a step or as skipped
    size: int  # roughly, in bytes of memory
    above_calls: list[str] = []  # the ids of spans that had not ended when a call below them was released
    step_spans: dict[str, StepSpan] = {}  # by span id
    context: Context | None = None  # the session, user and agent that hold for all of it
    is_shared: bool = False  # its spans name several sessions or users
    has_orphan_records: bool = False  # it has messages or choices whose span has not come
    answered_requests: list[str] = []  # the ids that these records would have as calls of their own
    is_faulty: bool = False  # a bug in spanferry kept it from being assembled


class TraceOutput(Struct):
    """What one advance of the trace stage gives."""

    announced: Sequence[Announcement]
    traces: Sequence[AssembledTrace]


# From the correlation stage


class Skip(StrEnum):
    """The reasons why a span becomes no call or run of its own. The values are metric labels."""

    OTHER = "not_a_call"
    REPEAT = "repeat"  # this very span has come before
    MERGED = "merged"
    WRAPPER = "wrapper"
    LATE_DUPLICATE = "late_twin"  # another span of the same call or run was released earlier
    CACHE_HIT = "cache_hit"
    BOOKKEEPING = "bookkeeping"  # it only repeats the usage of a call
    PAUSED = "paused"
    FAULT = "fault"


class Gap(StrEnum):
    """The things that assembly gave up on, or would not guess. The values are metric labels."""

    AMBIGUOUS_DUPLICATE = "ambiguous_duplicate"
    AMBIGUOUS_TOOL = "ambiguous_tool"
    AMBIGUOUS_CONTEXT = "ambiguous_context"
    NO_STREAM_END = "no_stream_end"
    NO_RESUMED_RUN = "no_resumed_run"
    NO_SPAN_FOR_RECORDS = "no_span_for_records"


class Skipped(Struct, gc=False):
    """A model or tool span that became no call or run of its own."""

    span: ParsedSpan
    reason: Skip
    into: ModelCall | ToolRun | None = None


class TraceGroup(Struct):
    """Traces that are released together because they report the same calls, and the steps found in them.

    Most groups have one trace.
    """

    traces: list[AssembledTrace]
    steps: list[ModelCall | ToolRun] = []  # in the order of their starts
    skipped: list[Skipped] = []
    from_logs: list[ModelCall] = []  # those of the steps that only a log record shows
    gaps: list[tuple[str, Gap]] = []  # each with the key of its step


class CompletedTrace(Struct, gc=False):
    """The notice that a trace is not expected to have more steps. A session named after it ends."""

    trace_id: str


class AssemblyOutput(Struct):
    """What one advance of assembly gives."""

    groups: list[TraceGroup]
    finished_traces: list[str]  # no stage holds spans of these any more, so a runner can delete its copies

    def steps(self) -> list[ModelCall | ToolRun]:
        return sorted([step for group in self.groups for step in group.steps], key=in_time_order)

    def completed_traces(self, flush: FlushMode = FlushMode.NONE) -> list[CompletedTrace]:
        """Return the traces whose root has come, or all at a final flush. These end sessions."""
        is_final = flush.is_final
        traces = [trace for group in self.groups for trace in group.traces]
        return [CompletedTrace(trace.trace_id) for trace in traces if trace.rooted or is_final]


# From the session stage

Payloads = dict[str, list[Payload]]  # by destination, in sending order
