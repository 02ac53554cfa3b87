"""Reading records from chosen partitions and offsets."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing, suppress

from confluent_kafka import OFFSET_BEGINNING, KafkaError, KafkaException, Message, TopicPartition

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import InputError, StateError
from spanferry.protos.kafka_pb2 import ReadPosition
from spanferry.runners.kafka.client.cluster import BROKER_TIMEOUT, Cluster
from spanferry.storage.formats.kafka_envelopes import ChunkAssembler, KafkaRecord
from spanferry.storage.formats.kafka_names import REPLAY_GROUP

_RECORDS_AT_ONCE = 32  # records, each of up to a megabyte
_REPORT_EOF = {"enable.partition.eof": True}


class PartitionCursor:
    """The position of a reader in one partition."""

    def __init__(self, start: ReadPosition) -> None:
        self.next_offset = start.resume_at
        self.read_up_to = start.read_up_to  # an earlier owner has read all before this
        self.at_end = False
        self.time_ms = 0  # of the latest record
        self.assembler = ChunkAssembler()

    @property
    def rereading(self) -> bool:
        """Whether an earlier owner has already read the next record."""
        return self.next_offset < self.read_up_to

    def position(self, first_needed: int | None) -> ReadPosition:
        """Return the position to store. `first_needed` is the earliest offset whose work is not done."""
        starts = (
            start
            for start in (first_needed, self.assembler.first_incomplete, self.next_offset)
            if start is not None
        )
        return ReadPosition(resume_at=min(starts), read_up_to=max(self.next_offset, self.read_up_to))


class PartitionReader:
    """A reader of chosen partitions of one topic. It commits offsets to a group, but never joins it."""

    def __init__(self, cluster: Cluster, group: str, topic: str, diagnostics: Diagnostics) -> None:
        self.topic = topic
        self.cursors: dict[int, PartitionCursor] = {}
        self.failures: dict[int, StateError] = {}  # partitions that can be read no further
        self._cluster = cluster
        self._group = group
        self._diagnostics = diagnostics
        self._consumer = cluster.consumer(group, _REPORT_EOF)

    def open(self, partition: int, start: ReadPosition) -> PartitionCursor:
        self._consumer.incremental_assign(
            [TopicPartition(self.topic, partition, start.resume_at or OFFSET_BEGINNING)]
        )
        cursor = self.cursors[partition] = PartitionCursor(start)
        return cursor

    def drop(self, partition: int) -> None:
        self.failures.pop(partition, None)
        if self.cursors.pop(partition, None):
            self._consumer.incremental_unassign([TopicPartition(self.topic, partition)])

    def poll(self, timeout: float) -> Iterator[tuple[int, KafkaRecord]]:
        """Yield whole records with their partitions. The caller must take all, or drop its partitions."""
        fault = None
        for message in self._consumer.consume(_RECORDS_AT_ONCE, timeout):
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
        self, topic: str, partitions: Collection[int], on_record: Callable[[int, KafkaRecord], None]
    ) -> dict[int, int]:
        """Pass on each partition's records from its committed offset on, and return where each ends."""
        assemblers, ends = {partition: ChunkAssembler() for partition in partitions}, {}
        for message in read_to_end(self._cluster, topic, self.committed(topic, partitions)):
            partition = _partition_of(message)
            if message.error():
                ends[partition] = _offset_of(message)
            elif record := _unwrap(message, assemblers[partition], self._diagnostics):
                on_record(partition, record)
        return ends

    def committed(self, topic: str, partitions: Collection[int]) -> dict[int, int]:
        try:
            found = self._consumer.committed(
                [TopicPartition(topic, each) for each in partitions], BROKER_TIMEOUT
            )
        except KafkaException as error:
            raise self._cluster.unavailable(f"read the offsets of {self._group}", error.args[0]) from None
        return {each.partition: max(each.offset, 0) for each in found}

    def commit(self, topic: str, offsets: Mapping[int, int]) -> None:
        """Commit the offsets without waiting, since no guarantee rests on them."""
        if offsets:
            with suppress(KafkaException):
                self._consumer.commit(offsets=[TopicPartition(topic, *each) for each in offsets.items()])

    def end(self, partition: int) -> int:
        """Return the partition's end as of the last fetch."""
        ends = self._consumer.get_watermark_offsets(TopicPartition(self.topic, partition), cached=True)
        return max(ends[1], self.cursors[partition].next_offset)

    def close(self) -> None:
        self._consumer.close()

    def _advance(self, cursor: PartitionCursor, message: Message) -> KafkaRecord | None:
        offset, at_end = _offset_of(message), message.error() is not None
        if offset < cursor.next_offset:  # the topic was made anew, so what was known of its offsets is wrong
            cursor.read_up_to, cursor.assembler = 0, ChunkAssembler()
        elif offset > cursor.next_offset > 0:
            self._diagnostics.count(
                metrics.KAFKA_RECORDS_LOST, self.topic, "expired", by=offset - cursor.next_offset
            )
            self._diagnostics.hint(
                f"Records of {self.topic} expired before their work was done: raise its retention"
            )
        cursor.at_end = at_end
        if at_end:
            cursor.next_offset = offset
            cursor.read_up_to = min(cursor.read_up_to, offset)
            return None
        record = _unwrap(message, cursor.assembler, self._diagnostics)
        cursor.next_offset, cursor.time_ms = offset + 1, message.timestamp()[1]
        return record


def _unwrap(message: Message, assembler: ChunkAssembler, diagnostics: Diagnostics) -> KafkaRecord | None:
    try:
        return assembler.add(message.value() or b"", _offset_of(message), message.timestamp()[1])
    except InputError as error:
        report_unreadable(diagnostics, str(message.topic()), error)
        return None


def report_unreadable(diagnostics: Diagnostics, topic: str, error: InputError) -> None:
    diagnostics.count(metrics.KAFKA_RECORDS_LOST, topic, "unreadable")
    diagnostics.hint(f"Skipped a record of {topic}: {error}")


def read_to_end(cluster: Cluster, topic: str, starts: Mapping[int, int]) -> Iterator[Message]:
    """Yield the messages of these partitions, from these offsets to their present ends.

    The last message of each partition marks its end: it has an error, and the next offset.
    """
    consumer = cluster.consumer(REPLAY_GROUP, _REPORT_EOF | {"fetch.wait.max.ms": 20})
    with closing(consumer):
        with suppress(KafkaException):  # without it, the client waits half a second to look for the leaders
            consumer.list_topics(topic, BROKER_TIMEOUT)
        consumer.assign([TopicPartition(topic, each, starts[each] or OFFSET_BEGINNING) for each in starts])
        unfinished, deadline = set(starts), time.monotonic() + BROKER_TIMEOUT
        while unfinished:
            if time.monotonic() > deadline:
                raise cluster.unavailable(f"read {topic}")
            for message in consumer.consume(_RECORDS_AT_ONCE, 0.02):
                if (error := message.error()) and error.code() != KafkaError._PARTITION_EOF:
                    raise cluster.unavailable(f"read {topic}", error)
                if message.partition() in unfinished:
                    yield message
                    deadline = time.monotonic() + BROKER_TIMEOUT
                    if error:
                        unfinished.remove(_partition_of(message))


def _partition_of(message: Message) -> int:
    partition = message.partition()
    return -1 if partition is None else partition


def _offset_of(message: Message) -> int:
    return message.offset() or 0
