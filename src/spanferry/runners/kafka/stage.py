"""Drives one half of translation: reads its topic, changelogs what comes of it, and forwards the output."""

import random
import time
from collections.abc import Callable, Collection, Set
from typing import Generic, Protocol, TypeVar

from msgspec import Struct

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.errors import InputError, SpanferryError, StateError
from spanferry.protos.kafka_pb2 import Entry, Position
from spanferry.runners.kafka.changelog import Changelog, load_changelogs
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.reader import Cursor, PartitionReader, report_unreadable
from spanferry.runners.kafka.client.writer import Write, Writer
from spanferry.runners.kafka.clock import PartitionClock
from spanferry.runners.kafka.worker import RETRY_SECONDS, Worker
from spanferry.storage.formats.checkpoints import Notes
from spanferry.storage.formats.kafka_records import Record

_ROUND_SECONDS = 0.25  # all that a partition does in this time shares one entry
_LONGEST_YIELD = 4.0


class Task(Protocol):
    """A stage's work on one partition. It does no I/O, and its clock starts at 0."""

    @property
    def needed(self) -> int | None:
        """The start of the earliest record that the next holder would have to read again."""

    def read(self, record: Record, now: int, *, again: bool) -> None:
        """`again`: the changelog has been past this record."""

    def advance(self, now: int, entry: Entry) -> Notes:
        """Put the output that is due into the entry, and return the changes of state."""


T = TypeVar("T", bound=Task)


class StageTopics(Struct):
    name: str
    input: str
    changelog: str
    output: str = ""  # where the entries' parcels go


class PartitionState(Struct, Generic[T]):
    task: T
    changelog: Changelog
    cursor: Cursor
    clock: PartitionClock
    committed_snapshot: int = 0


class StageWorker(Worker, Generic[T]):
    def __init__(
        self,
        cluster: Cluster,
        route: StageTopics,
        diagnostics: Diagnostics,
        make_task: Callable[[int, Changelog, int], T],
    ) -> None:
        """`make_task` is given the partition, its changelog, and how many partitions this copy holds."""
        super().__init__(route.name, diagnostics)
        self.shares: dict[int, PartitionState[T]] = {}
        self._route = route
        self._make_task = make_task
        self._reader = PartitionReader(cluster, route.name, route.input, diagnostics)
        self._writer = Writer(cluster, diagnostics)
        self._troubles: dict[int, str] = {}  # why partitions are at a standstill
        self._next_take_up = 0.0
        self._lag = 0
        diagnostics.watch(metrics.CONSUMER_LAG, route.input, read=lambda: self._lag)

    def total(self, measure: Callable[[T], int]) -> int:
        """For any thread."""
        return sum(measure(share.task) for share in self.shares.copy().values())

    def _work(self) -> None:
        try:
            if (vacant := self._held - self.shares.keys()) and time.monotonic() >= self._next_take_up:
                self._assign(vacant)
            self._read()
            self._write()
        except Exception:
            self._drop(list(self.shares))  # some may have got ahead of their changelogs
            raise
        self._lag = sum(
            self._reader.end(partition) - share.cursor.position(share.task.needed).resume
            for partition, share in self.shares.items()
        )
        self._diagnostics.set_problem(self._part, next(iter(self._troubles.values()), None))

    def _assign(self, partitions: Set[int]) -> None:
        self._next_take_up = time.monotonic() + RETRY_SECONDS
        try:
            changelogs = load_changelogs(self._reader, self._route.changelog, partitions)
            committed = self._reader.committed(self._route.input, partitions)
        except SpanferryError as error:
            self._set_aside(partitions, error)
            return
        for partition, changelog in changelogs.items():
            try:
                task = self._make_task(partition, changelog, len(self._held))
            except SpanferryError as error:
                self._set_aside([partition], StateError(f"cannot read {self._route.changelog}: {error}"))
                continue
            start = changelog.input or Position(resume=committed[partition])
            clock = PartitionClock(time.monotonic_ns())
            self.shares[partition] = PartitionState(
                task, changelog, self._reader.open(partition, start), clock
            )
        self._forward(partitions & self.shares.keys())

    def _read(self) -> None:
        deadline = time.monotonic() + _ROUND_SECONDS
        while (left := deadline - time.monotonic()) > 0:
            for partition, record in self._reader.poll(left):
                share = self.shares[partition]
                try:
                    share.task.read(record, share.clock.now, again=record.offset < share.cursor.through)
                except InputError as error:
                    report_unreadable(self._diagnostics, self._route.input, error)
                except StateError as error:
                    self._reader.failures[partition] = error
        for partition, failure in list(self._reader.failures.items()):
            self._set_aside([partition], StateError(f"cannot read {self._route.input}: {failure}"))

    def _write(self) -> None:
        writes: list[Write] = []
        for partition, share in self.shares.items():
            if share.cursor.rereading:  # the traces that waited are not whole again yet
                continue
            share.clock.tick(time.monotonic_ns(), share.cursor)
            entry = Entry()
            notes = share.task.advance(share.clock.now, entry)
            if write := share.changelog.next_write(entry, notes, share.cursor.position(share.task.needed)):
                writes.append(write)
            elif share.cursor.at_end:
                self._troubles.pop(partition, None)
        self._writer.attempt(writes)
        for write in writes:
            if write.error:
                self._set_aside([write.partition], self._writer.failure(write))
            elif self.shares[write.partition].changelog.landed(write):
                self._troubles.pop(write.partition, None)
            else:
                log.debug("Another copy wrote to partition %d of %s", write.partition, write.topic)
                self._drop([write.partition])
                # A void entry displaces the rival's next, so two that kept in step would never get on.
                self._next_take_up = time.monotonic() + random.uniform(0, _LONGEST_YIELD)
        self._forward({write.partition for write in writes} & self.shares.keys())

    def _forward(self, partitions: Set[int]) -> None:
        writes = [
            (partition, Write(self._route.output, parcel.partition, parcel.calls))
            for partition in partitions
            for parcel in self.shares[partition].changelog.last_parcels
        ]
        self._writer.attempt([write for _, write in writes])
        for partition, write in writes:
            if write.error:
                self._set_aside([partition], self._writer.failure(write))
        self._commit({each: self.shares[each] for each in partitions if each in self.shares})

    def _commit(self, shares: dict[int, PartitionState[T]]) -> None:
        inputs, snapshots = {}, {}
        for partition, share in shares.items():
            if share.changelog.input:
                inputs[partition] = share.changelog.input.resume
            if share.changelog.snapshot_offset > share.committed_snapshot:
                share.committed_snapshot = snapshots[partition] = share.changelog.snapshot_offset
        self._reader.commit(self._route.input, inputs)
        self._reader.commit(self._route.changelog, snapshots)

    def _set_aside(self, partitions: Collection[int], error: SpanferryError) -> None:
        self._drop(partitions)
        self._troubles |= dict.fromkeys(partitions, str(error))
        self._next_take_up = time.monotonic() + RETRY_SECONDS

    def _drop(self, partitions: Collection[int]) -> None:
        for partition in partitions:
            self.shares.pop(partition, None)
            self._reader.drop(partition)

    def _revoke(self, partitions: Set[int]) -> None:
        self._drop(partitions)
        self._troubles = {each: text for each, text in self._troubles.items() if each not in partitions}

    def _close(self) -> None:
        self._reader.close()
