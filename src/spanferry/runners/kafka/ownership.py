"""Which partitions this replica owns, and the threads that work on them."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence, Set
from queue import SimpleQueue

from confluent_kafka import Consumer, TopicPartition

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.runners.kafka.client.cluster import RETRY_SECONDS, Cluster, describe_error
from spanferry.storage.formats.kafka_names import REPLICAS_GROUP, Topics


class PartitionWorker(ABC):
    """A thread that works on the partitions that this replica owns, and outlasts any fault."""

    def __init__(self, name: str, diagnostics: Diagnostics) -> None:
        self._component = f"Kafka {name}"
        self._diagnostics = diagnostics
        self._owned: Set[int] = frozenset()
        self._requests: SimpleQueue[tuple[Set[int] | None, threading.Event]] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name=f"spanferry-kafka-{name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def set_owned(self, partitions: Set[int] | None) -> threading.Event:
        """Work on just these partitions, or with None, end the thread.

        The event that is returned is set once all other partitions have been revoked.
        """
        done = threading.Event()
        self._requests.put((partitions, done))
        return done

    @abstractmethod
    def _work(self) -> None:
        """Do one short cycle of work on `_owned`, or raise what is wrong."""

    @abstractmethod
    def _revoke(self, partitions: Set[int]) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    def _run(self) -> None:
        while True:
            while not self._requests.empty():
                partitions, done = self._requests.get()
                lost, self._owned = self._owned - (partitions or set()), partitions or set()
                try:
                    self._revoke(lost)
                    if partitions is None:
                        self._close()
                except Exception as error:
                    self._diagnostics.set_problem(self._component, describe_error(error))
                done.set()
                if partitions is None:
                    return
            try:
                self._work()
            except Exception as error:
                self._diagnostics.set_problem(self._component, describe_error(error))
                time.sleep(RETRY_SECONDS)


_COMPONENT = "Kafka group"
_HANDOVER_TIMEOUT = 60.0  # seconds; the group waits five minutes for a member


class GroupMember:
    """This replica's member of the consumer group that divides the partitions.

    It subscribes to `spans` and reads nothing: the workers start where the changelogs say.
    """

    def __init__(
        self, cluster: Cluster, topics: Topics, workers: Sequence[PartitionWorker], diagnostics: Diagnostics
    ) -> None:
        self._topics = topics
        self._workers = workers
        self._diagnostics = diagnostics
        self._consumer = cluster.consumer(REPLICAS_GROUP, {})
        self._owned: frozenset[int] = frozenset()
        self._needs_pause = False
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="spanferry-kafka-group", daemon=True)
        diagnostics.register_gauge(metrics.KAFKA_PARTITIONS, read=lambda: len(self._owned))

    def start(self) -> None:
        self._thread.start()

    def stop(self, deadline: float) -> bool:
        """Hand the partitions over, and return whether that was done by a time of the monotonic clock."""
        self._stopping = True
        self._thread.join(max(deadline - time.monotonic(), 0))
        return not self._thread.is_alive()

    def _run(self) -> None:
        self._consumer.subscribe(
            [self._topics.spans], on_assign=self._on_assign, on_revoke=self._on_revoke, on_lost=self._on_lost
        )
        while not self._stopping:
            try:
                self._poll()
            except Exception as error:
                self._diagnostics.set_problem(_COMPONENT, describe_error(error))
                time.sleep(RETRY_SECONDS)
        self._set_owned(frozenset())
        self._consumer.close()

    def _poll(self) -> None:
        message = self._consumer.poll(0.1)
        if message is not None and (error := message.error()):
            self._diagnostics.set_problem(_COMPONENT, error.str())
        if self._needs_pause:
            self._needs_pause = False
            self._consumer.pause(self._consumer.assignment())

    def _on_assign(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self._needs_pause = True
        self._diagnostics.set_problem(_COMPONENT, None)
        gained = {each.partition for each in partitions if each.partition < self._topics.partitions}
        if len(gained) < len(partitions):
            self._diagnostics.hint(f"{self._topics.spans} has been given more partitions, which stay unused")
        self._set_owned(self._owned | gained)

    def _on_revoke(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self._set_owned(self._owned - {each.partition for each in partitions})

    def _on_lost(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._diagnostics.set_problem(
            _COMPONENT, "this copy was out of touch for too long, and waits to be let in again"
        )
        self._on_revoke(consumer, partitions)

    def _set_owned(self, partitions: frozenset[int]) -> None:
        if partitions == self._owned:
            return
        acknowledgements = [worker.set_owned(partitions) for worker in self._workers]
        if self._owned - partitions:
            deadline = time.monotonic() + _HANDOVER_TIMEOUT
            for event in acknowledgements:
                event.wait(deadline - time.monotonic())
        self._owned = partitions
        log.info("Holding %d of the %d partitions", len(partitions), self._topics.partitions)
