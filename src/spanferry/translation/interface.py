"""The interface through which a runner drives a stage of translation."""

from abc import abstractmethod
from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, Protocol, TypeVar

from spanferry.translation.checkpoint import Checkpoint

SECOND = 1_000_000_000
AT_ONCE = 0  # what `next_due` returns while a stage is behind with its work

In = TypeVar("In", contravariant=True)
Out = TypeVar("Out", covariant=True)


class FlushMode(Enum):
    """Which buffered traces a flush releases early, and which sessions it ends."""

    NONE = auto()
    ROOTED = auto()  # the traces that are whole; the others stay stored, and may get the rest yet
    ALL = auto()
    SHUTDOWN = auto()  # all traces; it also ends the sessions that are named after a trace
    END_OF_INPUT = auto()  # all traces; it also ends all sessions

    def releases(self, *, whole: bool) -> bool:
        """Whether it releases a trace that has its root and nothing unfinished, or one that may get more."""
        return whole if self is FlushMode.ROOTED else self is not FlushMode.NONE

    @property
    def is_final(self) -> bool:
        """Whether no more spans will come."""
        return self in (FlushMode.SHUTDOWN, FlushMode.END_OF_INPUT)


class Stage(Protocol[In, Out]):
    """A part of translation that keeps state. It does no I/O, and one thread uses it.

    `now` is in nanoseconds, on whichever clock the runner keeps.
    """

    @abstractmethod
    def add(self, items: Iterable[In], now: int) -> None:
        """Take input. Nothing comes out until `advance`."""

    @abstractmethod
    def advance(self, now: int, flush: FlushMode = FlushMode.NONE) -> Out:
        """Return the output that is due by now, and all that the flush asks for."""

    @abstractmethod
    def next_due(self) -> int | None:
        """Return a time before which `advance` has nothing to do, or None if it waits for input."""

    @abstractmethod
    def checkpoint(self) -> Checkpoint:
        """Return the state that has changed since the last checkpoint.

        Store it in one commit with the output. A runner that stores nothing must still call this, and may
        leave the result unread.
        """

    @abstractmethod
    def restore(self, checkpoint: Checkpoint, now: int) -> None:
        """Take back stored state, before anything is added. Entries of other stages are ignored."""


def earliest_due(*stages: Stage[Any, Any]) -> int | None:
    return min((due for stage in stages if (due := stage.next_due()) is not None), default=None)
