"""Reads `events` for one destination, and keeps its progress and its dead letters in Kafka."""

import time
from collections.abc import Callable, Set

from msgspec import Struct

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import InputError, SpanferryError, StateError
from spanferry.protos.kafka_pb2 import Progress, Tally
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.reader import PartitionReader, report_unreadable
from spanferry.runners.kafka.client.topics import Topics
from spanferry.runners.kafka.client.writer import Write, Writer
from spanferry.runners.kafka.progress import AckTracker, PendingPayload, delivery_role, load_progress
from spanferry.runners.kafka.queue import KafkaQueue
from spanferry.runners.kafka.worker import RETRY_SECONDS, Worker, explain
from spanferry.storage.formats.payloads import DeadLetter, encode_letter

_ROUND_SECONDS = 0.05  # a verdict is in Kafka about this long after it came
_COMMIT_SECONDS = 1.0
# Progress is written at least this often, and a takeover reads it from two such periods back at most.
_REFRESH_SECONDS = 20.0


class Head(Struct):
    """The end of a partition of `events`, which the sessions stage of this same copy writes."""

    offset: int
    total: Tally


class _PartitionState(Struct):
    tracker: AckTracker
    stored: Progress
    stored_at: float = 0.0
    offset: int = 0  # of `stored`
    bookmark: int = 0  # of an earlier record
    committed: int = -1  # in `events`


class DeliveryConsumer(Worker):
    def __init__(
        self,
        cluster: Cluster,
        topics: Topics,
        destination: str,
        diagnostics: Diagnostics,
        *,
        head: Callable[[int], Head | None],
        wake: Callable[[], None],
        patience: float,
    ) -> None:
        """`wake` is the sender's. `patience` is how long one of its requests can take."""
        super().__init__(f"delivery to {destination}", diagnostics)
        self.queue = KafkaQueue()
        self.lag = 0
        self._topics = topics
        self._destination = destination
        self._head = head
        self._wake = wake
        self._patience = patience
        self._reader = PartitionReader(cluster, delivery_role(destination), topics.events, diagnostics)
        self._writer = Writer(cluster, diagnostics)
        self._shares: dict[int, _PartitionState] = {}
        self._fresh: list[PendingPayload] = []  # read, but not yet noted as unsettled
        self._letters: list[tuple[PendingPayload, DeadLetter]] = []  # not yet in Kafka
        self._trouble: str | None = None
        self._next_take_up = self._next_commit = self._next_bookmarks = 0.0
        self._beyond = Tally()  # what has not been read yet
        self._oldest: float | None = None
        diagnostics.watch(
            metrics.QUEUE_SIZE, destination, read=lambda: self.queue.size()[0] + self._beyond.count
        )
        diagnostics.watch(
            metrics.QUEUE_BYTES, destination, read=lambda: self.queue.size()[1] + self._beyond.bytes
        )
        diagnostics.watch(metrics.QUEUE_OLDEST_AGE, destination, read=self._age)

    def _work(self) -> None:
        if (vacant := self._held - self._shares.keys()) and time.monotonic() >= self._next_take_up:
            self._assign(vacant)
        if self.queue.has_room and not self._fresh:
            self._read()
        else:
            time.sleep(_ROUND_SECONDS)
        self._save()
        if self._fresh:
            self.queue.offer(self._fresh)
            self._fresh = []
            self._wake()
        self._measure()
        if time.monotonic() >= self._next_commit:
            self._commit()
        if time.monotonic() >= self._next_bookmarks:
            self._move_bookmarks()
        failures = [f"cannot read {self._topics.events}: {each}" for each in self._reader.failures.values()]
        self._diagnostics.set_problem(self._part, failures[0] if failures else self._trouble)

    def _assign(self, partitions: Set[int]) -> None:
        try:
            found = load_progress(self._reader, self._topics.progress, self._destination, partitions)
        except SpanferryError as error:
            self._trouble, self._next_take_up = str(error), time.monotonic() + RETRY_SECONDS
            return
        self._trouble = None
        for partition, stored in found.items():
            cursor = self._reader.open(partition, stored.events)
            self._shares[partition] = _PartitionState(AckTracker(partition, cursor, stored), stored)

    def _read(self) -> None:
        for partition, record in self._reader.poll(_ROUND_SECONDS):
            tracker = self._shares[partition].tracker
            try:
                self._fresh += tracker.read(record)
            except InputError as error:
                report_unreadable(self._diagnostics, self._topics.events, error)
            except Exception as error:
                self._reader.failures[partition] = StateError(explain(error))
                tracker.cursor.next = record.start

    def _save(self) -> None:
        settled, buried = self.queue.take_verdicts()
        self._settle(settled)
        self._letters += buried
        if self._letters:
            self._writer.write([self._letter_write(*each) for each in self._letters])
            self._settle([due for due, _ in self._letters])
            self._letters = []
        now = time.monotonic()
        changed = {
            partition: progress
            for partition, share in self._shares.items()
            if (progress := share.tracker.progress()) != share.stored
            or now - share.stored_at > _REFRESH_SECONDS
        }
        topic, key = self._topics.progress, self._destination
        writes = [Write(topic, each, progress.SerializeToString(), key) for each, progress in changed.items()]
        self._writer.write(writes)
        for write in writes:
            share = self._shares[write.partition]
            share.stored, share.stored_at, share.offset = changed[write.partition], now, min(write.offsets)

    def _letter_write(self, due: PendingPayload, letter: DeadLetter) -> Write:
        return Write(self._topics.dead, due.partition, encode_letter(letter), f"{self._destination}/{due.id}")

    def _settle(self, dues: list[PendingPayload]) -> None:
        for due in dues:
            if share := self._shares.get(due.partition):
                share.tracker.ack(due)

    def _commit(self) -> None:
        self._next_commit = time.monotonic() + _COMMIT_SECONDS
        moved = {}
        for partition, share in self._shares.items():
            if share.committed != share.stored.events.resume:
                share.committed = moved[partition] = share.stored.events.resume
        self._reader.commit(self._topics.events, moved)

    def _move_bookmarks(self) -> None:
        """One period behind, so that a copy that has lost a partition never hides its heir's records."""
        self._next_bookmarks = time.monotonic() + _REFRESH_SECONDS
        marks = {partition: share.bookmark for partition, share in self._shares.items() if share.bookmark > 0}
        self._reader.commit(self._topics.progress, marks)
        for share in self._shares.values():
            share.bookmark = share.offset

    def _measure(self) -> None:
        lag = count = size = 0
        for partition, share in self._shares.items():
            head = self._head(partition)
            lag += max(self._reader.end(partition), head.offset if head else 0) - share.stored.events.resume
            if head:
                ahead = share.tracker.unread(head.total)
                count, size = count + ahead[0], size + ahead[1]
        self.lag, self._beyond = lag, Tally(count=count, bytes=size)
        self._oldest = min(
            filter(None, [each.tracker.oldest for each in self._shares.values()]), default=None
        )

    def _age(self) -> float:
        oldest = self._oldest
        return max(time.time() - oldest, 0.0) if oldest else 0.0

    def _revoke(self, partitions: Set[int]) -> None:
        """Wait for the requests in flight, so that a planned handover repeats nothing."""
        self._fresh = [due for due in self._fresh if due.partition not in partitions]
        self.queue.withdraw(partitions)
        self._wake()
        try:
            deadline = time.monotonic() + self._patience
            while self.queue.stale and time.monotonic() < deadline:
                time.sleep(_ROUND_SECONDS)
                self._save()
            if partitions:
                self._save()
                self._commit()
        finally:
            for partition in partitions:
                self._shares.pop(partition, None)
                self._reader.drop(partition)

    def _close(self) -> None:
        self._reader.close()
