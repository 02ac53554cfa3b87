"""What `spanferry queue` asks of a place where payloads wait, while another process may be sending them."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from msgspec import Struct

from spanferry.storage.formats.payloads import DeadLetter


class Backlog(Struct):
    waiting: int = 0
    dead: int = 0
    bytes: int = 0
    oldest: float | None = None  # when the oldest waiting payload was queued, in seconds since the epoch


class StoredQueues(Protocol):
    """Each method may raise `StateError`. The id of a dead letter is for users, and unique among places."""

    place: str  # such as a folder's path

    def backlogs(self) -> dict[str, Backlog]:
        """By destination."""

    def letter_ids(self, destination: str) -> list[str]:
        """In the order that the payloads had in the queue."""

    def letters(self, ids: Sequence[str]) -> Iterator[tuple[str, DeadLetter | None]]:
        """None stands for a letter that is damaged. One that has gone is left out."""

    def retry(self, destination: str, ids: Sequence[str]) -> int:
        """Move dead letters to the end of their queue, and say how many."""

    def purge(self, ids: Sequence[str]) -> int: ...

    def purge_waiting(self, destination: str) -> int: ...

    def close(self) -> None: ...
