"""The state that the stages need after a restart. None of it is content.

`storage/formats/checkpoints.py` turns it into bytes.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from msgspec import Struct

from spanferry.model.calls import Context, Origin
from spanferry.translation.matching.fingerprints import CallFingerprint
from spanferry.translation.matching.pending_tools import PendingToolCall

Services = tuple[str, ...]  # the services that a destination takes, sorted; empty stands for all


class RecentTrace(Struct):
    """A trace that assembly has finished, kept to recognise repeats, late duplicates and late children."""

    trace_id: str
    rooted: bool = False
    context: Context | None = None  # its session, user and agent, masked
    span_ids: set[str] = set()  # of its model and tool spans
    fingerprints: list[CallFingerprint] = []
    pending_tools: list[PendingToolCall] = []


class Recipient(Struct, frozen=True, gc=False):
    """A destination that has been sent a session's start. Destinations can change at a restart."""

    missed_steps: int = 0  # while it was not configured
    start_ns: int | None = None  # if it joined after the session had begun


class OpenSession(Struct, gc=False):
    """A session whose start has been rendered, and whose end has not."""

    session_id: str
    user_id: str | None
    agent: str
    origin: Origin
    trace_id: str
    span_id: str
    start_ns: int
    end_ns: int
    steps: int = 0
    last_call_end_ns: int = 0
    last_call_failed: bool = False
    is_trace: bool = False  # it has no id of its own, and goes by its trace's
    recipients: Mapping[str, Recipient] = {}  # by destination; shared between sessions, so never changed
    last_active: int = 0  # on the runner's clock, so it is not stored


class TraceEntry(NamedTuple):
    """A checkpoint's entry for one trace."""

    trace_id: str
    trace: RecentTrace | None  # None once it is forgotten


class SessionEntry(NamedTuple):
    """A checkpoint's entry for one session, as the destinations that take these services see it."""

    services: Services
    session_id: str
    session: OpenSession | None  # None once it is closed


Checkpoint = Iterable[TraceEntry | SessionEntry]
