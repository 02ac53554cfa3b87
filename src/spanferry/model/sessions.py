"""The marks that open and close a session."""

from msgspec import Struct

from spanferry.model.calls import ModelCall, Origin, ToolRun


class SessionMark(Struct, kw_only=True, gc=False):
    session_id: str
    user_id: str | None
    agent: str
    origin: Origin
    trace_id: str  # of the session's first step
    span_id: str  # derived; a start and its end share it, and a reopened session has a new one
    time_ns: int


class SessionStart(SessionMark, kw_only=True):
    pass


class SessionEnd(SessionMark, kw_only=True):
    duration_ns: int
    steps: int  # the calls and tool runs between the two marks
    failed: bool  # its last call failed


Event = SessionStart | ModelCall | ToolRun | SessionEnd
