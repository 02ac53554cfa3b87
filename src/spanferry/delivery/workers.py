"""Workers are the threads that make requests. They decide nothing."""

import time
from collections.abc import Callable
from queue import Queue

from msgspec import Struct, field

from spanferry.delivery.send_window import WindowEntry
from spanferry.diagnostics.registry import log
from spanferry.model.payloads import Client, SendResult, Verdict
from spanferry.threads import new_thread


class Attempt(Struct):
    """An attempt is one request with one batch, and then its result."""

    number: int
    entries: list[WindowEntry]  # on return, those that `result` is about
    started: float
    after_backoff: bool  # it follows a backoff, and nothing else is in flight
    already_stored: list[WindowEntry] = []  # those that the destination turned out to have
    ended: float = 0.0
    result: SendResult = field(default_factory=lambda: SendResult(Verdict.ACCEPTED))


class WorkerPool:
    """A worker pool runs attempts on as many threads as there are requests in flight.

    They are daemon threads, since a pool of `concurrent.futures` refuses work once the interpreter exits.
    """

    def __init__(self, name: str, client: Client, on_result: Callable[[Attempt], None]) -> None:
        self._name = name
        self._client = client
        self._on_result = on_result
        self._attempts: Queue[Attempt | None] = Queue()
        self._threads = 0

    def submit(self, attempt: Attempt, in_flight: int) -> None:
        """Hand an attempt to a worker, or run it on this thread if no worker can be started."""
        if in_flight > self._threads:
            try:
                new_thread(f"{self._name}-send", self._work).start()
                self._threads += 1
            except RuntimeError:  # the process is exiting, or may have no more threads
                if not self._threads:
                    self._send(attempt)
                    return
        self._attempts.put(attempt)

    def stop(self) -> None:
        for _ in range(self._threads):
            self._attempts.put(None)

    def _work(self) -> None:
        while attempt := self._attempts.get():
            self._send(attempt)
            del attempt  # or an idle thread would keep its last batch in memory

    def _send(self, attempt: Attempt) -> None:
        try:
            if not self._client.reads_back or self._read_back(attempt):
                attempt.started = time.monotonic()
                attempt.result = self._client.send([entry.payload for entry in attempt.entries])
        except Exception as error:
            log.debug("%s: the client raised", self._name, exc_info=True)
            attempt.result = SendResult(Verdict.UNKNOWN, f"sending raised {type(error).__name__}")
        attempt.ended = time.monotonic()
        self._on_result(attempt)

    def _read_back(self, attempt: Attempt) -> bool:
        """Set apart what the destination has already, and return whether to send the rest."""
        maybe_sent = [entry for entry in attempt.entries if entry.maybe_sent]
        if not maybe_sent:
            return True
        stored = self._client.stored([entry.payload for entry in maybe_sent])
        if isinstance(stored, SendResult):
            # The verdict is about the read-back request, so it must not ack or refuse the payloads.
            is_final = stored.verdict in (Verdict.ACCEPTED, Verdict.REFUSED, Verdict.TOO_LARGE)
            attempt.result = SendResult(Verdict.FAILED, stored.detail) if is_final else stored
            return False
        attempt.already_stored = [maybe_sent[index] for index in stored]
        skipped = set(attempt.already_stored)
        attempt.entries = [entry for entry in attempt.entries if entry not in skipped]
        return bool(attempt.entries)
