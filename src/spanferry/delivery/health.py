"""A destination's health is worked out from the results of its requests and pings."""

import threading

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import SendResult

_MAX_REFUSALS = 10  # in a row


class Health:
    """The health of one destination, which it reports to the diagnostics.

    A destination is unhealthy while it cannot be used, and while it refuses all that it is sent.
    """

    def __init__(self, name: str, diagnostics: Diagnostics) -> None:
        self.known_from_requests = threading.Event()  # once set, pings are ignored: a request tells more
        self._name = name
        self._diagnostics = diagnostics
        self._refusals_left = 1  # until it has accepted something
        self._refusal_problem: str | None = None

    def note_ping(self, failure: SendResult | None) -> None:
        if not self.known_from_requests.is_set():
            self._diagnostics.set_problem(self._name, failure.detail if failure else None)

    def note_accepted(self) -> None:
        self._refusals_left, self._refusal_problem = _MAX_REFUSALS, None

    def note_refused(self, reason: str) -> None:
        self._refusals_left -= 1
        if self._refusals_left == 0:
            self._refusal_problem = f"refuses every event, so each becomes a dead letter: {reason}"

    def note_reachable(self) -> None:
        self._set(self._refusal_problem)

    def note_failing(self, cause: str) -> None:
        self._set(cause)

    def _set(self, problem: str | None) -> None:
        if not self.known_from_requests.is_set():
            self.known_from_requests.set()
        self._diagnostics.set_problem(self._name, problem)
