"""What the live pipeline asks of its storage."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

from msgspec import Struct

from spanferry.delivery.queue import Queue
from spanferry.model.payloads import Payload


class Changes(Struct):
    """One atomic step of the pipeline. Traces depart before fragments arrive."""

    departed: list[str] = []  # traces whose fragments are no longer needed
    arrived: list[tuple[str, bytes]] = []  # a trace id and a fragment of that trace
    notes: dict[tuple[str, str], bytes | None] = {}  # (kind, key) -> record; None deletes it
    payloads: dict[str, list[Payload]] = {}  # by destination, in sending order


class Store(Protocol):
    durable: bool  # if not, fragments and notes need not be offered

    def stage(self, payloads: Mapping[str, Sequence[Payload]]) -> None:
        """Take payloads that the next commit is to queue before its own. Never raises."""

    def commit(self, changes: Changes) -> None:
        """Apply all of the changes, or raise `UnavailableError` and apply none."""

    def refusal(self) -> str | None:
        """Why no new spans should be accepted just now, such as a destination's budget being spent."""

    def fragments(self) -> Iterator[tuple[str, bytes]]:
        """Yield the trace id and record of each fragment that the caller has not seen, oldest first.

        Those are an earlier run's, and those that were set aside and retried. A trace that departs
        meanwhile keeps the fragments that are still to come. No fragment may arrive meanwhile.
        """

    def set_aside(self, min_bytes: int) -> int:
        """Keep the waiting traces of at least this size out of `fragments`, and return how many."""

    def notes(self, kind: str) -> Iterator[bytes]: ...

    def queue(self, destination: str) -> Queue: ...

    def close(self) -> None: ...
