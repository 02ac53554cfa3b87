"""A thread that works on the partitions that this copy holds, and outlasts any fault."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Set
from queue import SimpleQueue

from confluent_kafka import KafkaException

from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.errors import SpanferryError

RETRY_SECONDS = 1.0


def explain(error: Exception) -> str:
    """The text of an error that we did not foresee may quote content, so it stays out."""
    if isinstance(error, SpanferryError):
        return str(error)
    if isinstance(error, KafkaException):
        return str(error.args[0].str())
    log.debug("A Kafka thread raised", exc_info=error)
    return f"interrupted by {type(error).__name__}, and starting over. Please report this bug in spanferry."


class Worker(ABC):
    def __init__(self, name: str, diagnostics: Diagnostics) -> None:
        self._part = f"Kafka {name}"
        self._diagnostics = diagnostics
        self._held: Set[int] = frozenset()
        self._orders: SimpleQueue[tuple[Set[int] | None, threading.Event]] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name=f"spanferry-kafka-{name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def hold(self, partitions: Set[int] | None) -> threading.Event:
        """The event is set once all other partitions have been let go. None ends the thread."""
        done = threading.Event()
        self._orders.put((partitions, done))
        return done

    @abstractmethod
    def _work(self) -> None:
        """Do a short round of work on `_held`, or raise what is wrong."""

    @abstractmethod
    def _revoke(self, partitions: Set[int]) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    def _run(self) -> None:
        while True:
            while not self._orders.empty():
                partitions, done = self._orders.get()
                lost, self._held = self._held - (partitions or set()), partitions or set()
                try:
                    self._revoke(lost)
                    if partitions is None:
                        self._close()
                except Exception as error:
                    self._diagnostics.set_problem(self._part, explain(error))
                done.set()
                if partitions is None:
                    return
            try:
                self._work()
            except Exception as error:
                self._diagnostics.set_problem(self._part, explain(error))
                time.sleep(RETRY_SECONDS)
