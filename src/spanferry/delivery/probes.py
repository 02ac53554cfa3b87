"""Probe requests show whether a payload that keeps failing is at fault, or the destination is.

A probe request carries another queued payload. If it succeeds, the destination works, so the next failure of
the first payload is a confirmed failure. Enough of those make that payload a dead letter. Two detectors
count them, because two kinds of failure need different evidence:

    PoisonDetector   a server error or a time-out   Sending goes on, and any later request is a probe.
    BlockDetector    a 403, 429, 503 or the like    The payload and a probe take turns, and all else waits.

Neither has a probe while every other payload is ordered after the failing one. Both then break the order.
"""

from spanferry.delivery.send_window import SendWindow, WindowEntry

_MAX_DOUBLINGS = 4


class OutOfOrderProbes:
    """The schedule for probes that go ahead of the failing payload that they should wait for.

    Breaking the order is the last resort, so each such probe doubles the failures needed for the next.
    """

    def __init__(self) -> None:
        self.failures = 0  # in a row, since the last such probe
        self.sent = 0

    def is_due(self, failure_threshold: int) -> bool:
        return self.failures > 2 * failure_threshold << min(self.sent, _MAX_DOUBLINGS)

    def take(self, window: SendWindow, failing: WindowEntry) -> WindowEntry | None:
        """Take an entry that waits only for `failing`, if there is one, and count it as sent."""
        probe = window.take_dependent(failing)
        if probe is not None:
            self.failures = 0
            self.sent += 1
        return probe
