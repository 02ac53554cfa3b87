"""Says how long a buffered trace waits.

A trace is due `settle_wait` after its last span if its root has come, else after `idle_wait`. While something
that its steps need is known to be unfinished it waits on, until `max_wait` after its first span.
"""

from spanferry.model.parsed import ParsedLog
from spanferry.settings.processors import AssemblySettings
from spanferry.translation.interface import SECOND
from spanferry.translation.traces.buffer import BufferedTrace
from spanferry.translation.traces.log_records import open_requests
from spanferry.translation.traces.unfinished import is_unfinished

_IDLE_WAIT = 30.0  # seconds, unless the setting gives another


class Waits:
    """The settings' waits, in nanoseconds. With `whole_traces`, no span is ever still to come."""

    def __init__(self, settings: AssemblySettings, *, whole_traces: bool) -> None:
        self.settle_ns = int(settings.settle_wait * SECOND)
        self._idle_ns = int((_IDLE_WAIT if settings.idle_wait is None else settings.idle_wait) * SECOND)
        self._max_ns = int(settings.max_wait * SECOND)
        # How long a silence may last while something is unfinished.
        self._unfinished_ns = self._max_ns if settings.idle_wait is None else min(self._idle_ns, self._max_ns)
        self._whole_traces = whole_traces

    def deadline(self, trace: BufferedTrace) -> int:
        return trace.first_arrival + self._max_ns

    def due(self, trace: BufferedTrace) -> int:
        wait = self.settle_ns if trace.rooted else self._idle_ns
        return min(trace.last_arrival + wait, self.deadline(trace))

    def give_up_at(self, trace: BufferedTrace) -> int:
        return min(trace.last_arrival + self._unfinished_ns, self.deadline(trace))

    def is_unfinished(self, trace: BufferedTrace) -> bool:
        if not (trace.is_relevant and self._unfinished_ns):
            return False
        if trace.last_request is not None and open_requests(trace.logs, trace.spans):
            return True
        return not self._whole_traces and is_unfinished(trace)

    def requests_to_keep(self, trace: BufferedTrace, now: int) -> list[ParsedLog]:
        """Return the open requests that have not yet had their own wait."""
        if trace.last_request is None or now >= trace.last_request + self._unfinished_ns:
            return []
        oldest_ns = max(record.time_ns for record in trace.logs) - self._unfinished_ns
        return [record for record in open_requests(trace.logs, trace.spans) if record.time_ns > oldest_ns]
