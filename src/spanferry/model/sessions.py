"""The start and the end of a session, and `Event`, which is anything that a renderer is given."""

from msgspec import Struct

from spanferry.model.calls import ModelCall, Origin, ToolRun


class SessionEvent(Struct, kw_only=True, gc=False):
    """The start or the end of a session: the fields that the two have in common."""

    session_id: str
    user_id: str | None
    agent: str
    origin: Origin
    trace_id: str  # of the session's first step
    span_id: str  # derived; a start and its end share it, and a reopened session has a new one
    time_ns: int


class SessionStart(SessionEvent, kw_only=True):
    """The event before a session's first step."""


class SessionEnd(SessionEvent, kw_only=True):
    """The event after a session's last step."""

    duration_ns: int
    steps: int  # the calls and tool runs between its start and its end
    failed: bool  # its last call failed


Event = SessionStart | ModelCall | ToolRun | SessionEnd
