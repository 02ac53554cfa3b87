"""The block detector tells a payload that a gateway blocks from a destination that declines every request.

A 403, 429 or 503 is usually about the credentials or the load. So a payload that gets one goes first after
the backoff, when a rate limit is most likely to let it in. If it is declined then too, another payload is
sent right behind it as a probe, when that is least likely. Only a probe that succeeds is evidence.
"""

from spanferry.delivery.batcher import Batcher
from spanferry.delivery.probes import OutOfOrderProbes
from spanferry.delivery.send_window import WindowEntry
from spanferry.model.payloads import Ordering

_PROBE_CANDIDATES = 2000


class BlockDetector:
    """A block detector decides whether one payload is blocked, by sending it in turns with probes.

    Nothing else is sent meanwhile.
    """

    def __init__(self, entry: WindowEntry, now: float) -> None:
        self.entry = entry
        self.is_probing = False  # the next request, or the one in flight, is a probe
        self.successful_probes = 0  # in a row
        self.retry_after = 0.0  # of the payload's last failure
        self._confirmed_failures = 0  # since the first of those probes
        self._out_of_order = OutOfOrderProbes()
        self._started = self._may_be_load_until = now

    def note_failure(self, retry_after: float | None) -> None:
        self.entry.times_declined += 1
        self._out_of_order.failures += 1
        self._confirmed_failures += self.successful_probes > 0
        self.retry_after = retry_after or 0.0
        self.is_probing = True

    def note_probe(self, now: float, *, succeeded: bool) -> None:
        self.is_probing = False
        if not succeeded:
            self.successful_probes = self._confirmed_failures = 0
            return
        if not self.successful_probes:
            # It may have taken the one request of a rate limit's period, so wait for two more periods.
            self._may_be_load_until = now + 2 * (now - self._started)
        self.successful_probes += 1

    def is_blocked(self, threshold: int, now: float, *, may_be_load: bool) -> bool:
        """Return whether it failed often enough between successful probes or, with too few, long enough."""
        has_lasted = not may_be_load or now >= self._may_be_load_until
        return self._confirmed_failures >= threshold and (self.successful_probes >= threshold or has_lasted)

    def take_probe(self, batcher: Batcher, threshold: int, now: float) -> WindowEntry | None:
        """Take a payload to send as the probe. One that is ordered after this payload is the last resort."""
        window = batcher.window
        # Read ahead to payloads that are unlike this one, and further once all of those were declined.
        batcher.read_ahead(_PROBE_CANDIDATES, now)
        probe = window.best_probe()
        if (probe is None or probe.times_declined) and batcher.read_past(self.entry, now):
            probe = window.best_probe()
        if probe is not None and not probe.times_declined:
            return window.take(probe)
        if self.successful_probes:
            return None  # one that was declined before may be blocked too, and would undo the evidence
        has_no_order = self.entry.payload.ordering is Ordering.FIRST_ALONE
        may_break_order = has_no_order or self._out_of_order.is_due(threshold)
        if may_break_order and (dependent := self._out_of_order.take(window, self.entry)):
            return dependent
        return probe and window.take(probe)
