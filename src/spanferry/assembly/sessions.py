"""Opens and closes sessions around their steps."""

from collections import OrderedDict
from collections.abc import Iterable

from msgspec import Struct

from spanferry.model.calls import UNKNOWN, ModelCall, Origin, ToolRun
from spanferry.model.ids import derive_span_id
from spanferry.model.sessions import Event, SessionEnd, SessionStart
from spanferry.settings.processors import SessionSettings


class OpenSession(Struct, gc=False):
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
    is_trace: bool = False  # it has no name but its trace's id
    last_active: int = 0  # on the caller's clock, so it is not stored


class Sessions:
    def __init__(self, settings: SessionSettings) -> None:
        self._idle_ns = int(settings.idle_timeout * 1e9)
        self._max_open = settings.max_open
        self._open: OrderedDict[str, OpenSession] = OrderedDict()  # the longest idle first
        self._changed: set[str] = set()

    def __len__(self) -> int:
        return len(self._open)

    def admit(self, step: ModelCall | ToolRun, now: int) -> SessionStart | None:
        """Count a step into its session. Return the mark that goes before it, if it opens the session."""
        session_id = step.context.session_id or step.trace_id
        start = None
        if (session := self._open.get(session_id)) is None:
            session = self._open[session_id] = _opened_by(step, session_id)
            start = _start_of(session)
        self._open.move_to_end(session_id)
        self._changed.add(session_id)
        session.last_active = max(session.last_active, now)
        session.steps += 1
        session.user_id = session.user_id or step.context.user_id
        session.start_ns = min(session.start_ns, step.start_ns)
        session.end_ns = max(session.end_ns, step.end_ns)
        session.is_trace = session.is_trace or session_id == step.trace_id
        if isinstance(step, ModelCall) and step.end_ns >= session.last_call_end_ns:
            session.last_call_end_ns, session.last_call_failed = step.end_ns, step.failure is not None
        return start

    def close_traces(self, trace_ids: Iterable[str]) -> list[Event]:
        """Close the sessions that are these traces, which are complete."""
        return [self._close(trace_id) for trace_id in trace_ids if trace_id in self._open]

    def close_idle(self, now: int) -> list[Event]:
        """Close those that have been idle too long, and the longest idle while too many are open."""
        ends: list[Event] = []
        while self._open:
            session = next(iter(self._open.values()))
            if now - session.last_active < self._idle_ns and len(self._open) <= self._max_open:
                break
            ends.append(self._close(session.session_id))
        return ends

    def close_all(self, *, named: bool) -> list[Event]:
        return [self._close(s.session_id) for s in list(self._open.values()) if named or s.is_trace]

    def restore(self, session: OpenSession, now: int) -> None:
        # Its idle time starts again: spans that waited through the restart may still belong to it.
        session.last_active = now
        self._open[session.session_id] = session

    def take_changes(self) -> dict[str, OpenSession | None]:
        changed, self._changed = self._changed, set()
        return {session_id: self._open.get(session_id) for session_id in changed}

    def _close(self, session_id: str) -> SessionEnd:
        session = self._open.pop(session_id)
        self._changed.add(session_id)
        return SessionEnd(
            session_id=session_id,
            user_id=session.user_id,
            agent=session.agent,
            origin=session.origin,
            trace_id=session.trace_id,
            span_id=session.span_id,
            time_ns=session.end_ns,
            duration_ns=session.end_ns - session.start_ns,
            steps=session.steps,
            failed=session.last_call_failed,
        )


def _opened_by(step: ModelCall | ToolRun, session_id: str) -> OpenSession:
    return OpenSession(
        session_id,
        step.context.user_id,
        step.context.agent or UNKNOWN,
        step.origin,
        step.trace_id,
        derive_span_id("session", session_id, step.trace_id, step.span_id),
        step.start_ns,
        step.end_ns,
    )


def _start_of(session: OpenSession) -> SessionStart:
    return SessionStart(
        session_id=session.session_id,
        user_id=session.user_id,
        agent=session.agent,
        origin=session.origin,
        trace_id=session.trace_id,
        span_id=session.span_id,
        time_ns=session.start_ns,
    )
