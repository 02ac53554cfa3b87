"""This copy's place in the consumer group that shares out the partitions."""

import threading
import time
from collections.abc import Sequence

from confluent_kafka import Consumer, TopicPartition

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.topics import Topics
from spanferry.runners.kafka.worker import RETRY_SECONDS, Worker, explain

_PART = "Kafka group"
_LONGEST_HANDOVER = 60.0  # seconds; the group waits five minutes for a member


class Membership:
    """It subscribes to `spans` and reads nothing: the workers start where the changelogs say."""

    def __init__(
        self, cluster: Cluster, topics: Topics, workers: Sequence[Worker], diagnostics: Diagnostics
    ) -> None:
        self._topics = topics
        self._workers = workers
        self._diagnostics = diagnostics
        self._consumer = cluster.consumer("copies", {})
        self._held: frozenset[int] = frozenset()
        self._unpaused = False
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="spanferry-kafka-group", daemon=True)
        diagnostics.watch(metrics.KAFKA_PARTITIONS, read=lambda: len(self._held))

    def start(self) -> None:
        self._thread.start()

    def stop(self, deadline: float) -> bool:
        """Whether the partitions were handed over, by a time of the monotonic clock."""
        self._stopping = True
        self._thread.join(max(deadline - time.monotonic(), 0))
        return not self._thread.is_alive()

    def _run(self) -> None:
        self._consumer.subscribe(
            [self._topics.spans], on_assign=self._gain, on_revoke=self._lose, on_lost=self._drop_out
        )
        while not self._stopping:
            try:
                self._poll()
            except Exception as error:
                self._diagnostics.set_problem(_PART, explain(error))
                time.sleep(RETRY_SECONDS)
        self._hold(frozenset())
        self._consumer.close()

    def _poll(self) -> None:
        message = self._consumer.poll(0.1)
        if message is not None and (error := message.error()):
            self._diagnostics.set_problem(_PART, error.str())
        if self._unpaused:
            self._unpaused = False
            self._consumer.pause(self._consumer.assignment())

    def _gain(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self._unpaused = True
        self._diagnostics.set_problem(_PART, None)
        gained = {each.partition for each in partitions if each.partition < self._topics.partitions}
        if len(gained) < len(partitions):
            self._diagnostics.hint(f"{self._topics.spans} has been given more partitions, which stay unused")
        self._hold(self._held | gained)

    def _lose(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self._hold(self._held - {each.partition for each in partitions})

    def _drop_out(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._diagnostics.set_problem(
            _PART, "this copy was out of touch for too long, and waits to be let in again"
        )
        self._lose(consumer, partitions)

    def _hold(self, partitions: frozenset[int]) -> None:
        if partitions == self._held:
            return
        obeyed = [worker.hold(partitions) for worker in self._workers]
        if self._held - partitions:
            deadline = time.monotonic() + _LONGEST_HANDOVER
            for event in obeyed:
                event.wait(deadline - time.monotonic())
        self._held = partitions
        log.info("Holding %d of the %d partitions", len(partitions), self._topics.partitions)
