"""The thread that drives one stage: it reads a topic, writes a changelog, and forwards the output."""

import random
import time
from collections.abc import Callable, Collection, Set
from typing import Generic, Protocol, TypeVar

from msgspec import Struct

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.errors import InputError, SpanferryError, StateError
from spanferry.protos.kafka_pb2 import ChangelogRecord, ReadPosition
from spanferry.runners.kafka.changelog import Changelog, load_changelogs
from spanferry.runners.kafka.client.cluster import RETRY_SECONDS, Cluster
from spanferry.runners.kafka.client.reader import PartitionCursor, PartitionReader, report_unreadable
from spanferry.runners.kafka.client.writer import RecordWrite, RecordWriter
from spanferry.runners.kafka.ownership import PartitionWorker
from spanferry.runners.kafka.stages.clock import PartitionClock
from spanferry.storage.formats.entries import Entries
from spanferry.storage.formats.kafka_envelopes import KafkaRecord

_CYCLE_SECONDS = 0.25  # all that a partition does in this time shares one changelog record
_MAX_BACKOFF_SECONDS = 4.0


class PartitionTask(Protocol):
    """One stage's work on one partition. It does no I/O, and its clock starts at 0."""

    @property
    def first_needed(self) -> int | None:
        """The first offset that the next owner would have to read again, if there is one."""

    def read(self, record: KafkaRecord, now: int, *, is_reread: bool) -> None:
        """Take one input record. With `is_reread`, the changelog has already been past it."""

    def advance(self, now: int, change: ChangelogRecord) -> Entries:
        """Put the output that is due into `change`, and return the entries that have changed."""


T = TypeVar("T", bound=PartitionTask)


class StageTopics(Struct):
    """The topics and the consumer group of one stage."""

    group: str  # the suffix of the consumer group for its offsets, and the stage's name in messages
    input: str
    changelog: str
    output: str = ""  # where the changelog's calls are forwarded


class PartitionState(Struct, Generic[T]):
    """All that a stage keeps for one partition that it owns."""

    task: T
    changelog: Changelog
    cursor: PartitionCursor
    clock: PartitionClock
    committed_snapshot: int = 0  # the offset that is committed in the changelog


class StageWorker(PartitionWorker, Generic[T]):
    """The thread that runs one stage's tasks, one for each partition that this replica owns."""

    def __init__(
        self,
        cluster: Cluster,
        topics: StageTopics,
        diagnostics: Diagnostics,
        make_task: Callable[[int, Changelog, int], T],
    ) -> None:
        """`make_task` is given the partition, its changelog, and how many partitions this replica owns."""
        super().__init__(topics.group, diagnostics)
        self.states: dict[int, PartitionState[T]] = {}
        self._topics = topics
        self._make_task = make_task
        self._reader = PartitionReader(cluster, topics.group, topics.input, diagnostics)
        self._writer = RecordWriter(cluster, diagnostics)
        self._problems: dict[int, str] = {}  # why partitions are suspended
        self._next_assign = 0.0
        self._lag = 0
        diagnostics.register_gauge(metrics.CONSUMER_LAG, topics.input, read=lambda: self._lag)

    def total(self, measure: Callable[[T], int]) -> int:
        """Return the sum of a measure over the tasks. Any thread may call this."""
        return sum(measure(state.task) for state in self.states.copy().values())

    def _work(self) -> None:
        try:
            if (unassigned := self._owned - self.states.keys()) and time.monotonic() >= self._next_assign:
                self._assign(unassigned)
            self._read()
            self._write()
        except Exception:
            self._drop(list(self.states))  # some may have got ahead of their changelogs
            raise
        self._lag = sum(
            self._reader.end(partition) - state.cursor.position(state.task.first_needed).resume_at
            for partition, state in self.states.items()
        )
        self._diagnostics.set_problem(self._component, next(iter(self._problems.values()), None))

    def _assign(self, partitions: Set[int]) -> None:
        self._next_assign = time.monotonic() + RETRY_SECONDS
        try:
            changelogs = load_changelogs(self._reader, self._topics.changelog, partitions)
            committed = self._reader.committed(self._topics.input, partitions)
        except SpanferryError as error:
            self._suspend(partitions, error)
            return
        for partition, changelog in changelogs.items():
            try:
                task = self._make_task(partition, changelog, len(self._owned))
            except SpanferryError as error:
                self._suspend([partition], StateError(f"cannot read {self._topics.changelog}: {error}"))
                continue
            start = changelog.input or ReadPosition(resume_at=committed[partition])
            cursor, clock = self._reader.open(partition, start), PartitionClock(time.monotonic_ns())
            self.states[partition] = PartitionState(task, changelog, cursor, clock)
        self._forward(partitions & self.states.keys())

    def _read(self) -> None:
        deadline = time.monotonic() + _CYCLE_SECONDS
        while (left := deadline - time.monotonic()) > 0:
            for partition, record in self._reader.poll(left):
                state = self.states[partition]
                is_reread = record.offset < state.cursor.read_up_to
                try:
                    state.task.read(record, state.clock.now, is_reread=is_reread)
                except InputError as error:
                    report_unreadable(self._diagnostics, self._topics.input, error)
                except StateError as error:
                    self._reader.failures[partition] = error
        for partition, failure in list(self._reader.failures.items()):
            self._suspend([partition], StateError(f"cannot read {self._topics.input}: {failure}"))

    def _write(self) -> None:
        writes: list[RecordWrite] = []
        for partition, state in self.states.items():
            if state.cursor.rereading:  # the buffered traces are not whole again yet
                continue
            state.clock.tick(time.monotonic_ns(), state.cursor)
            change = ChangelogRecord()
            entries = state.task.advance(state.clock.now, change)
            position = state.cursor.position(state.task.first_needed)
            if write := state.changelog.prepare_write(change, entries, position):
                writes.append(write)
            elif state.cursor.at_end:
                self._problems.pop(partition, None)
        self._writer.try_write(writes)
        for write in writes:
            if write.error:
                self._suspend([write.partition], self._writer.failure(write))
            elif self.states[write.partition].changelog.confirm(write):
                self._problems.pop(write.partition, None)
            else:
                log.debug("Another copy wrote to partition %d of %s", write.partition, write.topic)
                self._drop([write.partition])
                # An invalid record takes the offset of the other replica's next one, so two replicas
                # that kept in step would never get on.
                self._next_assign = time.monotonic() + random.uniform(0, _MAX_BACKOFF_SECONDS)
        self._forward({write.partition for write in writes} & self.states.keys())

    def _forward(self, partitions: Set[int]) -> None:
        """Copy the calls of each partition's last changelog record to the output, and then commit offsets."""
        writes = [
            (partition, RecordWrite(self._topics.output, forwarded.partition, forwarded.record))
            for partition in partitions
            for forwarded in self.states[partition].changelog.last_forwarded
        ]
        self._writer.try_write([write for _, write in writes])
        for partition, write in writes:
            if write.error:
                self._suspend([partition], self._writer.failure(write))
        self._commit({each: self.states[each] for each in partitions if each in self.states})

    def _commit(self, states: dict[int, PartitionState[T]]) -> None:
        inputs, snapshots = {}, {}
        for partition, state in states.items():
            if state.changelog.input:
                inputs[partition] = state.changelog.input.resume_at
            if state.changelog.snapshot_offset > state.committed_snapshot:
                state.committed_snapshot = snapshots[partition] = state.changelog.snapshot_offset
        self._reader.commit(self._topics.input, inputs)
        self._reader.commit(self._topics.changelog, snapshots)

    def _suspend(self, partitions: Collection[int], error: SpanferryError) -> None:
        """Drop the partitions and report why. They are restored from the changelog after a pause."""
        self._drop(partitions)
        self._problems |= dict.fromkeys(partitions, str(error))
        self._next_assign = time.monotonic() + RETRY_SECONDS

    def _drop(self, partitions: Collection[int]) -> None:
        for partition in partitions:
            self.states.pop(partition, None)
            self._reader.drop(partition)

    def _revoke(self, partitions: Set[int]) -> None:
        self._drop(partitions)
        self._problems = {each: text for each, text in self._problems.items() if each not in partitions}

    def _close(self) -> None:
        self._reader.close()
