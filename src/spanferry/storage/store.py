"""The interface between the local runner and its storage."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

from msgspec import Struct

from spanferry.delivery.queue import PayloadQueue
from spanferry.model.payloads import Payload
from spanferry.storage.formats.entries import Entries
from spanferry.storage.formats.fragments import Fragments


class Changes(Struct):
    """The contents of one atomic commit. Finished traces are deleted before new fragments are added."""

    finished_traces: list[str] = []  # their stored spans are no longer needed
    fragments: Fragments = []  # newly buffered spans
    entries: Entries = {}
    payloads: dict[str, list[Payload]] = {}  # by destination, in sending order


class Store(Protocol):
    """The local runner's storage of buffered spans, checkpoint entries, and each destination's queue."""

    durable: bool  # if not, fragments and entries need not be offered

    def prepare(self, payloads: Mapping[str, Sequence[Payload]]) -> None:
        """Take payloads that the next commit is to queue before its own. Never raises."""

    def commit(self, changes: Changes) -> None:
        """Apply all of the changes, or raise `UnavailableError` and apply none."""

    def refusal(self) -> str | None:
        """Return why no new spans should be accepted just now, such as a full queue, or None."""

    def buffered_spans(self) -> Iterator[tuple[str, bytes]]:
        """Yield the trace id and record of each fragment that the caller has not seen, oldest first.

        Those are an earlier run's, and those that were set aside and retried. A trace that finishes
        meanwhile keeps the fragments that are still to come. No fragment may be added meanwhile.
        """

    def set_aside(self, min_bytes: int) -> int:
        """Keep the buffered traces of at least this size out of `buffered_spans`, and return how many."""

    def entries(self, kind: str) -> Iterator[bytes]: ...

    def queue(self, destination: str) -> PayloadQueue: ...

    def close(self) -> None: ...
