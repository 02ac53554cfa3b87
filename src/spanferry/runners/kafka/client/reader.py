"""Reads chosen partitions of one topic from chosen offsets. It joins no group, and only commits to one."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing, suppress

from confluent_kafka import OFFSET_BEGINNING, KafkaError, KafkaException, Message, TopicPartition

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import InputError, StateError
from spanferry.protos.kafka_pb2 import Position
from spanferry.runners.kafka.client.cluster import PATIENCE, Cluster
from spanferry.storage.formats.kafka_records import ChunkAssembler, Record

_AT_ONCE = 32  # records, each of up to a megabyte
_TO_THE_END = {"enable.partition.eof": True}


class Cursor:
    """How far one partition has been read."""

    def __init__(self, start: Position) -> None:
        self.next = start.resume
        self.through = start.through  # an earlier holder has read all before this
        self.at_end = False
        self.time_ms = 0  # of the latest record
        self.joiner = ChunkAssembler()

    @property
    def rereading(self) -> bool:
        return self.next < self.through

    def position(self, needed: int | None) -> Position:
        """`needed` is the start of the earliest record whose work is not done."""
        starts = (start for start in (needed, self.joiner.oldest, self.next) if start is not None)
        return Position(resume=min(starts), through=max(self.next, self.through))


class PartitionReader:
    def __init__(self, cluster: Cluster, role: str, topic: str, diagnostics: Diagnostics) -> None:
        self.topic = topic
        self.cursors: dict[int, Cursor] = {}
        self.failures: dict[int, StateError] = {}  # partitions that can be read no further
        self._cluster = cluster
        self._role = role
        self._diagnostics = diagnostics
        self._consumer = cluster.consumer(role, _TO_THE_END)

    def open(self, partition: int, start: Position) -> Cursor:
        self._consumer.incremental_assign(
            [TopicPartition(self.topic, partition, start.resume or OFFSET_BEGINNING)]
        )
        cursor = self.cursors[partition] = Cursor(start)
        return cursor

    def drop(self, partition: int) -> None:
        self.failures.pop(partition, None)
        if self.cursors.pop(partition, None):
            self._consumer.incremental_unassign([TopicPartition(self.topic, partition)])

    def poll(self, timeout: float) -> Iterator[tuple[int, Record]]:
        """The caller must take all that this yields, or drop its partitions."""
        fault = None
        for message in self._consumer.consume(_AT_ONCE, timeout):
            partition, error = _partition_of(message), message.error()
            if error and error.code() != KafkaError._PARTITION_EOF:
                fault = error
            elif partition in self.cursors and partition not in self.failures:
                try:
                    if record := self._advance(self.cursors[partition], message):
                        yield partition, record
                except StateError as failure:
                    self.failures[partition] = failure
        if fault:
            raise self._cluster.unavailable(f"read {self.topic}", fault)

    def replay(
        self, topic: str, partitions: Collection[int], take: Callable[[int, Record], None]
    ) -> dict[int, int]:
        """Give `take` each partition's records from its committed offset on. Return where each ends."""
        joiners, ends = {partition: ChunkAssembler() for partition in partitions}, {}
        for message in read_to_end(self._cluster, topic, self.committed(topic, partitions)):
            partition = _partition_of(message)
            if message.error():
                ends[partition] = _offset_of(message)
            elif record := _unwrap(message, joiners[partition], self._diagnostics):
                take(partition, record)
        return ends

    def committed(self, topic: str, partitions: Collection[int]) -> dict[int, int]:
        try:
            found = self._consumer.committed([TopicPartition(topic, each) for each in partitions], PATIENCE)
        except KafkaException as error:
            raise self._cluster.unavailable(f"read the offsets of {self._role}", error.args[0]) from None
        return {each.partition: max(each.offset, 0) for each in found}

    def commit(self, topic: str, offsets: Mapping[int, int]) -> None:
        """Nothing rests on a commit, so nothing waits for one."""
        if offsets:
            with suppress(KafkaException):
                self._consumer.commit(offsets=[TopicPartition(topic, *each) for each in offsets.items()])

    def end(self, partition: int) -> int:
        """The partition's end as of the last fetch."""
        ends = self._consumer.get_watermark_offsets(TopicPartition(self.topic, partition), cached=True)
        return max(ends[1], self.cursors[partition].next)

    def close(self) -> None:
        self._consumer.close()

    def _advance(self, cursor: Cursor, message: Message) -> Record | None:
        offset, at_end = _offset_of(message), message.error() is not None
        if offset < cursor.next:  # the topic was made anew, so what was known of its offsets is void
            cursor.through, cursor.joiner = 0, ChunkAssembler()
        elif offset > cursor.next > 0:
            self._diagnostics.count(
                metrics.KAFKA_RECORDS_LOST, self.topic, "expired", by=offset - cursor.next
            )
            self._diagnostics.hint(
                f"Records of {self.topic} expired before their work was done: raise its retention"
            )
        cursor.at_end = at_end
        if at_end:
            cursor.next = offset
            cursor.through = min(cursor.through, offset)
            return None
        record = _unwrap(message, cursor.joiner, self._diagnostics)
        cursor.next, cursor.time_ms = offset + 1, message.timestamp()[1]
        return record


def _unwrap(message: Message, joiner: ChunkAssembler, diagnostics: Diagnostics) -> Record | None:
    try:
        return joiner.add(message.value() or b"", _offset_of(message), message.timestamp()[1])
    except InputError as error:
        report_unreadable(diagnostics, str(message.topic()), error)
        return None


def report_unreadable(diagnostics: Diagnostics, topic: str, error: InputError) -> None:
    diagnostics.count(metrics.KAFKA_RECORDS_LOST, topic, "unreadable")
    diagnostics.hint(f"Skipped a record of {topic}: {error}")


def read_to_end(cluster: Cluster, topic: str, starts: Mapping[int, int]) -> Iterator[Message]:
    """The last message of each partition is the mark of its end, which has an error and the next offset."""
    consumer = cluster.consumer("replay", _TO_THE_END | {"fetch.wait.max.ms": 20})
    with closing(consumer):
        with suppress(KafkaException):  # without it, the client waits half a second to look for the leaders
            consumer.list_topics(topic, PATIENCE)
        consumer.assign([TopicPartition(topic, each, starts[each] or OFFSET_BEGINNING) for each in starts])
        unfinished, deadline = set(starts), time.monotonic() + PATIENCE
        while unfinished:
            if time.monotonic() > deadline:
                raise cluster.unavailable(f"read {topic}")
            for message in consumer.consume(_AT_ONCE, 0.02):
                if (error := message.error()) and error.code() != KafkaError._PARTITION_EOF:
                    raise cluster.unavailable(f"read {topic}", error)
                if message.partition() in unfinished:
                    yield message
                    deadline = time.monotonic() + PATIENCE
                    if error:
                        unfinished.remove(_partition_of(message))


def _partition_of(message: Message) -> int:
    partition = message.partition()
    return -1 if partition is None else partition


def _offset_of(message: Message) -> int:
    return message.offset() or 0
