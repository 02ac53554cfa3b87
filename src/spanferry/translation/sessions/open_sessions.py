"""Keeps track of which sessions are open, and of what their start and end events say."""

from collections import OrderedDict
from collections.abc import Iterable

from msgspec.structs import replace

from spanferry.model.calls import UNKNOWN, ModelCall, ToolRun
from spanferry.model.ids import derive_span_id
from spanferry.model.sessions import SessionEnd, SessionStart
from spanferry.settings.processors import SessionSettings
from spanferry.translation.checkpoint import OpenSession, Recipient


class OpenSessions:
    """The open sessions of some destinations that are sent the same steps."""

    def __init__(self, settings: SessionSettings, destinations: Iterable[str]) -> None:
        self._everyone = dict.fromkeys(destinations, Recipient())
        self._idle_ns = int(settings.idle_timeout * 1e9)
        self._max_open = settings.max_open
        self._open: OrderedDict[str, OpenSession] = OrderedDict()  # the longest idle first
        self._changed: set[str] = set()

    def __len__(self) -> int:
        return len(self._open)

    def __contains__(self, session_id: str) -> bool:
        return session_id in self._open

    def add_step(self, step: ModelCall | ToolRun, now: int) -> tuple[SessionStart, Iterable[str]] | None:
        """Count a step into its session. Return the start, and the destinations that have yet to get it."""
        session_id = step.context.session_id or step.trace_id
        start: tuple[SessionStart, Iterable[str]] | None = None
        if (session := self._open.get(session_id)) is None:
            session = self._open[session_id] = _opened_by(step, session_id)
            session.recipients = self._everyone
            start = _start_of(session), self._everyone.keys()
        elif session.recipients is not self._everyone:
            start = self._update_recipients(session, step)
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

    def close_idle(self, now: int) -> list[OpenSession]:
        """Close those that have been idle too long, and the longest idle while too many are open."""
        ends: list[OpenSession] = []
        while self._open:
            session = next(iter(self._open.values()))
            if now - session.last_active < self._idle_ns and len(self._open) <= self._max_open:
                break
            ends.append(self.close(session.session_id))
        return ends

    def next_timeout(self) -> int:
        """Return when the longest idle session is to close. There must be one."""
        return next(iter(self._open.values())).last_active + self._idle_ns

    def close_all(self, *, named: bool) -> list[OpenSession]:
        """Close the sessions that go by a trace's id, and with `named` also those that have their own."""
        return [self.close(s.session_id) for s in list(self._open.values()) if named or s.is_trace]

    def restore(self, session: OpenSession, now: int) -> None:
        # Its idle time starts again: spans that waited through the restart may still belong to it.
        session.last_active = now
        if not session.recipients:  # the first release did not store them
            self._changed.add(session.session_id)
        if not session.recipients or session.recipients == self._everyone:
            session.recipients = self._everyone
        self._open[session.session_id] = session

    def take_changes(self) -> dict[str, OpenSession | None]:
        changed, self._changed = self._changed, set()
        return {session_id: self._open.get(session_id) for session_id in changed}

    def close(self, session_id: str) -> OpenSession:
        self._changed.add(session_id)
        return self._open.pop(session_id)

    def _update_recipients(
        self, session: OpenSession, step: ModelCall | ToolRun
    ) -> tuple[SessionStart, Iterable[str]] | None:
        recipients = {
            name: each if name in self._everyone else replace(each, missed_steps=each.missed_steps + 1)
            for name, each in session.recipients.items()
        }
        new = {name: Recipient(session.steps, step.start_ns) for name in self._everyone.keys() - recipients}
        session.recipients = recipients | new
        return (replace(_start_of(session), time_ns=step.start_ns), new.keys()) if new else None


def end_of(session: OpenSession, recipient: Recipient) -> SessionEnd:
    """Return the end of a closed session, which counts only what this destination was sent."""
    return SessionEnd(
        session_id=session.session_id,
        user_id=session.user_id,
        agent=session.agent,
        origin=session.origin,
        trace_id=session.trace_id,
        span_id=session.span_id,
        time_ns=session.end_ns,
        duration_ns=session.end_ns - (recipient.start_ns or session.start_ns),
        steps=session.steps - recipient.missed_steps,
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
