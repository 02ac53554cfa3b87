"""The threads that make requests. They decide nothing."""

import time
from collections.abc import Callable
from queue import Queue

from msgspec import Struct, field

from spanferry.delivery.send_window import Entry
from spanferry.diagnostics.registry import log
from spanferry.model.payloads import Client, SendResult, Verdict
from spanferry.threads import new_thread


class Attempt(Struct):
    """One batch on its way, and what came of it."""

    number: int
    entries: list[Entry]  # on return, those that `reply` is about
    started: float
    after_pause: bool  # it follows a backoff, and nothing else is in flight
    found: list[Entry] = []  # those that the destination turned out to have already
    ended: float = 0.0
    reply: SendResult = field(default_factory=lambda: SendResult(Verdict.ACCEPTED))


class WorkerPool:
    """Daemon threads, since a pool of `concurrent.futures` refuses work once the interpreter exits."""

    def __init__(self, name: str, client: Client, report: Callable[[Attempt], None]) -> None:
        self._name = name
        self._client = client
        self._report = report
        self._attempts: Queue[Attempt | None] = Queue()
        self._threads = 0

    def dispatch(self, attempt: Attempt, in_flight: int) -> None:
        if in_flight > self._threads:
            try:
                new_thread(f"{self._name}-send", self._work).start()
                self._threads += 1
            except RuntimeError:  # the process is exiting, or may have no more threads
                if not self._threads:
                    self._travel(attempt)
                    return
        self._attempts.put(attempt)

    def dismiss(self) -> None:
        for _ in range(self._threads):
            self._attempts.put(None)

    def _work(self) -> None:
        while attempt := self._attempts.get():
            self._travel(attempt)
            del attempt  # or an idle thread would keep its last batch in memory

    def _travel(self, attempt: Attempt) -> None:
        try:
            if not self._client.reads_back or self._read_back(attempt):
                attempt.started = time.monotonic()
                attempt.reply = self._client.send([entry.payload for entry in attempt.entries])
        except Exception as error:
            log.debug("%s: the client raised", self._name, exc_info=True)
            attempt.reply = SendResult(Verdict.UNKNOWN, f"sending raised {type(error).__name__}")
        attempt.ended = time.monotonic()
        self._report(attempt)

    def _read_back(self, attempt: Attempt) -> bool:
        """Set apart what the destination has already, and say whether to send the rest."""
        maybe_sent = [entry for entry in attempt.entries if entry.maybe_sent]
        if not maybe_sent:
            return True
        stored = self._client.stored([entry.payload for entry in maybe_sent])
        if isinstance(stored, SendResult):
            # Whatever it says of the question, it is no verdict on the payloads.
            is_verdict = stored.verdict in (Verdict.ACCEPTED, Verdict.REFUSED, Verdict.TOO_LARGE)
            attempt.reply = SendResult(Verdict.FAILED, stored.detail) if is_verdict else stored
            return False
        attempt.found = [maybe_sent[index] for index in stored]
        found = set(attempt.found)
        attempt.entries = [entry for entry in attempt.entries if entry not in found]
        return bool(attempt.entries)
