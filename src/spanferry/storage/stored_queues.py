"""The interface through which `spanferry queue` works on queues, while another process may be sending."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from msgspec import Struct

from spanferry.storage.formats.payloads import DeadLetter


class Backlog(Struct):
    """The size of one destination's queue, with its dead letters."""

    waiting: int = 0
    dead: int = 0
    bytes: int = 0
    oldest: float | None = None  # when the oldest waiting payload was queued, in seconds since the epoch


class StoredQueues(Protocol):
    """The queues at one location: a state folder, or a set of Kafka topics.

    Each method may raise `StateError`. The id of a dead letter is for users, and unique across locations.
    """

    location: str  # such as a folder's path

    def backlogs(self) -> dict[str, Backlog]:
        """Return the backlog of each destination that has one."""

    def dead_letter_ids(self, destination: str) -> list[str]:
        """Return the ids, in the order that the payloads had in the queue."""

    def dead_letters(self, ids: Sequence[str]) -> Iterator[tuple[str, DeadLetter | None]]:
        """Yield each id with its dead letter, or None if that is damaged. One that has gone is left out."""

    def retry(self, destination: str, ids: Sequence[str]) -> int:
        """Move dead letters to the end of their queue, and return how many."""

    def purge(self, ids: Sequence[str]) -> int: ...

    def purge_waiting(self, destination: str) -> int: ...

    def close(self) -> None: ...
