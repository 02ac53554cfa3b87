"""Says whether a destination is healthy, from its replies."""

import threading

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import SendResult

_MAX_REFUSALS = 10  # in a row


class Health:
    """A destination is unhealthy while it cannot be used, and while it refuses all that it is sent."""

    def __init__(self, name: str, diagnostics: Diagnostics) -> None:
        self.has_evidence = threading.Event()  # a real request has told more than a ping can
        self._name = name
        self._diagnostics = diagnostics
        self._refusals_left = 1  # until it has accepted something
        self._refusing: str | None = None

    def note_ping(self, failure: SendResult | None) -> None:
        if not self.has_evidence.is_set():
            self._diagnostics.set_problem(self._name, failure.detail if failure else None)

    def note_accepted(self) -> None:
        self._refusals_left, self._refusing = _MAX_REFUSALS, None

    def note_refused(self, reason: str) -> None:
        self._refusals_left -= 1
        if self._refusals_left == 0:
            self._refusing = f"refuses every event, so each becomes a dead letter: {reason}"

    def note_reachable(self) -> None:
        self._set(self._refusing)

    def note_failing(self, cause: str) -> None:
        self._set(cause)

    def _set(self, problem: str | None) -> None:
        if not self.has_evidence.is_set():
            self.has_evidence.set()
        self._diagnostics.set_problem(self._name, problem)
