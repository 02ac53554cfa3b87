"""Tells a payload that a gateway blocks from a destination that turns every request away.

A 403, 429 or 503 usually speaks of the credentials or the load. So a payload that gets one goes first after
the pause, when a rate limit is most likely to let it in. If it is turned away then too, another payload is
sent right behind it as a probe, when that is least likely. Only a probe that passes is evidence.
"""

from spanferry.delivery.poison import is_overtaking_due
from spanferry.delivery.send_window import Entry, SendWindow
from spanferry.model.payloads import Ordering


class BlockTest:
    """The test of one payload, which takes turns with probes. Nothing else is sent meanwhile."""

    def __init__(self, suspect: Entry, now: float) -> None:
        self.suspect = suspect
        self.is_probing = False  # the next request, or the one in flight, is a probe
        self.probes_passed = 0  # in a row
        self.retry_after = 0.0  # of the suspect's last failure
        self._strikes = 0  # the suspect's failures since the first of those probes
        self._failures = 0  # since a payload last overtook it
        self._overtakings = 0
        self._since = self._lasted_at = now

    def note_failure(self, retry_after: float | None) -> None:
        self._failures += 1
        self._strikes += self.probes_passed > 0
        self.retry_after = retry_after or 0.0
        self.is_probing = True

    def note_probe(self, now: float, *, passed: bool) -> None:
        self.is_probing = False
        if not passed:
            self.probes_passed = self._strikes = 0
            return
        if not self.probes_passed:
            # It may have taken the one request of a rate limit's period, so wait for two more periods.
            self._lasted_at = now + 2 * (now - self._since)
        self.probes_passed += 1

    def is_blocked(self, strikes_needed: int, now: float, *, may_be_load: bool) -> bool:
        """Whether it failed often enough between probes that passed or, for lack of probes, long enough."""
        has_lasted = not may_be_load or now >= self._lasted_at
        return self._strikes >= strikes_needed and (self.probes_passed >= strikes_needed or has_lasted)

    def pick_probe(self, window: SendWindow, strikes_needed: int) -> Entry | None:
        """Take a payload to send as the probe. One that waits for the suspect is the last resort."""
        probe = window.least_suspect()
        if probe is not None and not probe.turned_away:
            return window.take(probe)
        if self.probes_passed:
            return None  # one that was turned away before may be blocked too, and would undo the evidence
        has_no_order = self.suspect.payload.ordering is Ordering.FIRST_ALONE
        is_overdue = is_overtaking_due(self._failures, strikes_needed, self._overtakings)
        if (has_no_order or is_overdue) and (overtaker := window.overtaker(self.suspect)):
            self._failures, self._overtakings = 0, self._overtakings + 1
            return overtaker
        return probe and window.take(probe)
