"""Relates a coding agent's traces to the one that gathers its session's log records.

Either may report a tool run that the other also reports, or that would be inferred from the other's calls.
"""

from spanferry.translation.outputs import Announcement


class SessionTraces:
    """The traces that must be released together, while they are buffered or held."""

    def __init__(self) -> None:
        self._members: dict[str, set[str]] = {}  # by a session's trace
        self._sessions: dict[str, set[str]] = {}  # by any other

    def add(self, span: Announcement) -> None:
        if span.session_trace_id and span.session_trace_id != span.trace_id:
            self._members.setdefault(span.session_trace_id, set()).add(span.trace_id)
            self._sessions.setdefault(span.trace_id, set()).add(span.session_trace_id)

    def related(self, trace_id: str) -> set[str]:
        """Return the traces of this session's trace, or the sessions' traces of any other."""
        return {*self._members.get(trace_id, ()), *self._sessions.get(trace_id, ())}

    def discard(self, trace_id: str) -> None:
        for session in self._sessions.pop(trace_id, ()):
            self._members[session].remove(trace_id)
            if not self._members[session]:
                del self._members[session]
