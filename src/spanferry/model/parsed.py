"""What one span or log record says by itself, as the dialects read it. Assembly takes these."""

from msgspec import Struct

from spanferry.model.calls import Context, ModelCall, Origin, ToolRun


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
    context: Context | None = None
    step: ModelCall | ToolRun | None = None
    # The span only wraps or prepares a request. Its facts may fill gaps in a call, but it is never one.
    wrapper: bool = False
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
