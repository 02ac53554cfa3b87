"""The threads that make requests. They decide nothing."""

import time
from collections.abc import Callable
from queue import Queue

from msgspec import Struct, field

from spanferry.delivery.send_window import Entry
from spanferry.diagnostics.registry import log
from spanferry.model.payloads import Client, Reply, Verdict
from spanferry.threads import new_thread


class Trip(Struct):
    """One batch on its way, and what came of it."""

    number: int
    entries: list[Entry]  # on return, those that `reply` is about
    started: float
    after_pause: bool  # it follows a backoff, and nothing else is in flight
    found: list[Entry] = []  # those that the destination turned out to have already
    ended: float = 0.0
    reply: Reply = field(default_factory=lambda: Reply(Verdict.ACCEPTED))


class Couriers:
    """Daemon threads, since a pool of `concurrent.futures` refuses work once the interpreter exits."""

    def __init__(self, name: str, client: Client, report: Callable[[Trip], None]) -> None:
        self._name = name
        self._client = client
        self._report = report
        self._trips: Queue[Trip | None] = Queue()
        self._threads = 0

    def dispatch(self, trip: Trip, in_flight: int) -> None:
        if in_flight > self._threads:
            try:
                new_thread(f"{self._name}-send", self._work).start()
                self._threads += 1
            except RuntimeError:  # the process is exiting, or may have no more threads
                if not self._threads:
                    self._travel(trip)
                    return
        self._trips.put(trip)

    def dismiss(self) -> None:
        for _ in range(self._threads):
            self._trips.put(None)

    def _work(self) -> None:
        while trip := self._trips.get():
            self._travel(trip)
            del trip  # or an idle thread would keep its last batch in memory

    def _travel(self, trip: Trip) -> None:
        try:
            if not self._client.reads_back or self._read_back(trip):
                trip.started = time.monotonic()
                trip.reply = self._client.send([entry.payload for entry in trip.entries])
        except Exception as error:
            log.debug("%s: the client raised", self._name, exc_info=True)
            trip.reply = Reply(Verdict.UNKNOWN, f"sending raised {type(error).__name__}")
        trip.ended = time.monotonic()
        self._report(trip)

    def _read_back(self, trip: Trip) -> bool:
        """Set apart what the destination has already, and say whether to send the rest."""
        doubtful = [entry for entry in trip.entries if entry.doubtful]
        if not doubtful:
            return True
        stored = self._client.stored([entry.payload for entry in doubtful])
        if isinstance(stored, Reply):
            # Whatever it says of the question, it is no verdict on the payloads.
            is_verdict = stored.verdict in (Verdict.ACCEPTED, Verdict.REFUSED, Verdict.TOO_LARGE)
            trip.reply = Reply(Verdict.FAILED, stored.detail) if is_verdict else stored
            return False
        trip.found = [doubtful[index] for index in stored]
        found = set(trip.found)
        trip.entries = [entry for entry in trip.entries if entry not in found]
        return bool(trip.entries)
