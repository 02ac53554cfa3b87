"""What one span or log record says by itself, as the dialects read it. Assembly takes these."""

from enum import StrEnum

from msgspec import Struct

from spanferry.model.calls import Context, ModelCall, Origin, ToolRun
from spanferry.model.ids import session_trace_id
from spanferry.model.messages import Message, ToolCall


class RecordRole(StrEnum):
    """What a log record is to the call or run that it is about."""

    CALL = "call"  # a call that ends at the record's time
    PREPARATION = "preparation"  # the response to a request that asked for no reply
    TOOL = "tool"  # a run that ends at the record's time
    SPAN_DETAILS = "span details"  # the call of the span that it points to or, if that is none, of its own
    SPAN_PIECE = "span piece"  # one message, choice or exception of the span that it points to
    PROMPT = "prompt"  # what the user typed, which the next call sends
    REQUEST = "request"  # a request that was sent, and so is a call even if no response follows
    REQUEST_DETAILS = "request details"  # more about a call that starts at the record's time
    RESPONSE_DETAILS = "response details"  # more about the call that has one of its ids


class CallLinks(Struct, gc=False, omit_defaults=True):
    """What ties together the spans and records of one call, where they do not point to each other."""

    request_id: str | None = None  # the provider's
    record_id: str | None = None  # what else two records of one call have in common
    turn_id: str | None = None  # all the calls that one prompt led to have the same
    by_order: bool = False  # calls come one at a time, and a response does not say when its request was sent
    is_side_call: bool = False  # it does not answer the user's prompt, as a title or a sub-agent's call

    @property
    def ids(self) -> list[str]:
        return [each for each in (self.request_id, self.record_id) if each]


class FrameworkFacts(Struct, gc=False):
    """What an agent's or a chain's span says about the steps around it."""

    is_agent: bool = False
    system: Message | None = None  # an agent's instructions
    hosted_call: ModelCall | None = None  # the request to an agent that, unless calls are below it, is remote
    reply: ModelCall | None = None  # the reply that a node of a graph returned, and perhaps its request
    failed_results: list[Message] = []  # the tools' results that it marks as failed or refused
    prompt: Message | None = None  # what the user typed, which the first call below it sends
    history: list[Message] = []  # the messages of the next call beside it, which has only a summary of them
    tool_request: ToolCall | None = None  # a part of the reply of the call above it
    has_running_totals: bool = False  # each call below it counts the tokens of those before it too
    tool_phase: ToolRun | None = None  # a part of the run above it, such as the wait for approval


class ParsedSpan(Struct, kw_only=True, gc=False, tag=True, array_like=True):
    """A span as the dialects read it. Spans that are not about AI link a call to its context."""

    trace_id: str
    span_id: str
    parent_id: str | None
    name: str
    start_ns: int
    end_ns: int
    scope: str
    origin: Origin
    remote_parent: bool = False
    is_entry: bool = False  # its parent is remote, or by its kind most likely is
    context: Context | None = None
    step: ModelCall | ToolRun | None = None
    # The span only wraps or prepares a request. Its facts may fill gaps in a call, but it is never one.
    wrapper: bool = False
    awaits_response: bool = False  # it starts a stream, whose response will be a span of its own
    succeeded: bool = False  # its status is OK
    facts: FrameworkFacts | None = None
    key_style: str = ""  # tells apart two instrumentations that share a scope; empty if it is not known
    still_open: bool = False  # the span has not ended, so only its context counts
    is_open_call: bool = False  # it is still open, and looks like a model span
    dialect: str | None = None
    explanation: str | None = None  # why a span that looks like a call is none, in words for `inspect`
    is_record: bool = False  # it stands for a log record that reports a whole call or run
    links: CallLinks | None = None
    size: int = 0  # in memory, once that has been worked out


class ParsedLog(Struct, kw_only=True, gc=False, tag=True, array_like=True):
    """A log record that adds to a call, as the dialects read it."""

    trace_id: str  # derived from the record if it has none
    span_id: str | None
    time_ns: int
    origin: Origin
    name: str
    role: RecordRole
    call: ModelCall  # only the fields that the record holds
    context: Context | None = None
    links: CallLinks | None = None
    size: int = 0

    @property
    def start_ns(self) -> int:
        return self.call.start_ns


Parsed = ParsedSpan | ParsedLog


def session_trace_of(item: Parsed) -> str | None:
    """Return the trace that gathers the log records of a coding agent's session, or None for other items."""
    session = item.context.session_id if item.links and item.context else None
    return session_trace_id(session) if session else None
