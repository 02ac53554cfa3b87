"""What one span or log record says by itself, as the dialects read it. Assembly takes these."""

from msgspec import Struct

from spanferry.model.calls import Context, ModelCall, Origin, ToolRun
from spanferry.model.messages import Message


class FrameworkFacts(Struct, gc=False):
    """What an agent's or a chain's span says about the steps around it."""

    is_agent: bool = False
    system: Message | None = None  # an agent's instructions
    hosted_call: ModelCall | None = None  # the request to an agent that, unless calls are below it, is remote
    reply: ModelCall | None = None  # the reply that a node of a graph returned, and perhaps its request
    failed_results: list[Message] = []  # the tools' results that it marks as failed or refused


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
    size: int = 0  # in memory, once that has been worked out


class ParsedLog(Struct, kw_only=True, gc=False, tag=True, array_like=True):
    """A GenAI log record as the dialects read it: one message or choice, or the details of a whole call."""

    trace_id: str  # derived from the record if it has none
    span_id: str | None
    time_ns: int
    origin: Origin
    call: ModelCall  # only the fields that the record holds
    whole: bool  # it describes a whole call, rather than adding one message or choice
    context: Context | None = None
    size: int = 0


Parsed = ParsedSpan | ParsedLog
