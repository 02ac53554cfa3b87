"""The consumer of `events` for one destination."""

import time
from collections.abc import Callable, Set

from msgspec import Struct

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import InputError, SpanferryError, StateError
from spanferry.protos.kafka_pb2 import PayloadTotal, ProgressRecord
from spanferry.runners.kafka.client.cluster import RETRY_SECONDS, Cluster, describe_error
from spanferry.runners.kafka.client.reader import PartitionReader, report_unreadable
from spanferry.runners.kafka.client.writer import RecordWrite, RecordWriter
from spanferry.runners.kafka.delivery.progress import AckTracker, PendingPayload, load_progress
from spanferry.runners.kafka.delivery.queue import KafkaQueue
from spanferry.runners.kafka.ownership import PartitionWorker
from spanferry.storage.formats.kafka_names import Topics, dead_letter_id, delivery_group, progress_key
from spanferry.storage.formats.payloads import DeadLetter, encode_dead_letter

_CYCLE_SECONDS = 0.05  # a verdict is in Kafka about this long after it came
_COMMIT_SECONDS = 1.0
# Progress is written at least this often, and a takeover reads it from two such periods back at most.
_REFRESH_SECONDS = 20.0


class ChangelogEnd(Struct):
    """The end of a partition of `events`, as this replica's session stage knows it."""

    offset: int
    total: PayloadTotal


class _PartitionProgress(Struct):
    tracker: AckTracker
    stored: ProgressRecord
    stored_at: float = 0.0
    offset: int = 0  # of `stored`
    previous_offset: int = 0  # of a progress record at least one period older
    committed: int = -1  # in `events`


class DeliveryConsumer(PartitionWorker):
    """The thread that fills one destination's queue, and writes its progress and dead letters to Kafka."""

    def __init__(
        self,
        cluster: Cluster,
        topics: Topics,
        destination: str,
        diagnostics: Diagnostics,
        *,
        changelog_end: Callable[[int], ChangelogEnd | None],
        wake: Callable[[], None],
        request_timeout: float,
    ) -> None:
        """`wake` is the sender's. `request_timeout` is how long one of its requests can take."""
        super().__init__(f"delivery to {destination}", diagnostics)
        self.queue = KafkaQueue()
        self.lag = 0
        self._topics = topics
        self._destination = destination
        self._changelog_end = changelog_end
        self._wake = wake
        self._request_timeout = request_timeout
        self._reader = PartitionReader(cluster, delivery_group(destination), topics.events, diagnostics)
        self._writer = RecordWriter(cluster, diagnostics)
        self._states: dict[int, _PartitionProgress] = {}
        self._just_read: list[PendingPayload] = []  # not yet stored as unacked, so not yet to be sent
        self._dead_letters: list[tuple[PendingPayload, DeadLetter]] = []  # not yet in Kafka
        self._problem: str | None = None
        self._next_assign = self._next_events_commit = self._next_progress_commit = 0.0
        self._unread_total = PayloadTotal()  # what is in `events`, and has not been read
        self._oldest: float | None = None
        diagnostics.register_gauge(
            metrics.QUEUE_SIZE, destination, read=lambda: self.queue.size()[0] + self._unread_total.count
        )
        diagnostics.register_gauge(
            metrics.QUEUE_BYTES, destination, read=lambda: self.queue.size()[1] + self._unread_total.bytes
        )
        diagnostics.register_gauge(metrics.QUEUE_OLDEST_AGE, destination, read=self._age)

    def _work(self) -> None:
        if (unassigned := self._owned - self._states.keys()) and time.monotonic() >= self._next_assign:
            self._assign(unassigned)
        if self.queue.has_room and not self._just_read:
            self._read()
        else:
            time.sleep(_CYCLE_SECONDS)
        self._save()
        if self._just_read:
            self.queue.append(self._just_read)
            self._just_read = []
            self._wake()
        self._update_gauges()
        if time.monotonic() >= self._next_events_commit:
            self._commit_events_offsets()
        if time.monotonic() >= self._next_progress_commit:
            self._commit_progress_offsets()
        failures = [f"cannot read {self._topics.events}: {each}" for each in self._reader.failures.values()]
        self._diagnostics.set_problem(self._component, failures[0] if failures else self._problem)

    def _assign(self, partitions: Set[int]) -> None:
        try:
            found = load_progress(self._reader, self._topics.progress, self._destination, partitions)
        except SpanferryError as error:
            self._problem, self._next_assign = str(error), time.monotonic() + RETRY_SECONDS
            return
        self._problem = None
        for partition, stored in found.items():
            cursor = self._reader.open(partition, stored.events)
            self._states[partition] = _PartitionProgress(AckTracker(partition, cursor, stored), stored)

    def _read(self) -> None:
        for partition, record in self._reader.poll(_CYCLE_SECONDS):
            tracker = self._states[partition].tracker
            try:
                self._just_read += tracker.read(record)
            except InputError as error:
                report_unreadable(self._diagnostics, self._topics.events, error)
            except Exception as error:
                self._reader.failures[partition] = StateError(describe_error(error))
                tracker.cursor.next_offset = record.first_offset

    def _save(self) -> None:
        """Write the new dead letters, and then the progress that has changed."""
        acked, dead_letters = self.queue.take_verdicts()
        self._ack(acked)
        self._dead_letters += dead_letters
        if self._dead_letters:
            self._writer.write([self._dead_letter_write(*each) for each in self._dead_letters])
            self._ack([item for item, _ in self._dead_letters])
            self._dead_letters = []
        now = time.monotonic()
        changed = {
            partition: progress
            for partition, state in self._states.items()
            if (progress := state.tracker.progress()) != state.stored
            or now - state.stored_at > _REFRESH_SECONDS
        }
        topic, key = self._topics.progress, progress_key(self._destination)
        writes = [
            RecordWrite(topic, each, progress.SerializeToString(), key) for each, progress in changed.items()
        ]
        self._writer.write(writes)
        for write in writes:
            state = self._states[write.partition]
            state.stored, state.stored_at, state.offset = changed[write.partition], now, min(write.offsets)

    def _dead_letter_write(self, item: PendingPayload, dead_letter: DeadLetter) -> RecordWrite:
        key = dead_letter_id(self._destination, item.partition, item.offset, item.index)
        return RecordWrite(self._topics.dead, item.partition, encode_dead_letter(dead_letter), key)

    def _ack(self, items: list[PendingPayload]) -> None:
        for item in items:
            if state := self._states.get(item.partition):
                state.tracker.ack(item)

    def _commit_events_offsets(self) -> None:
        self._next_events_commit = time.monotonic() + _COMMIT_SECONDS
        moved = {}
        for partition, state in self._states.items():
            if state.committed != state.stored.events.resume_at:
                state.committed = moved[partition] = state.stored.events.resume_at
        self._reader.commit(self._topics.events, moved)

    def _commit_progress_offsets(self) -> None:
        """Commit where a takeover starts to read `progress`.

        That is one period behind, so that a replica that has lost a partition never hides the next owner's
        records.
        """
        self._next_progress_commit = time.monotonic() + _REFRESH_SECONDS
        offsets = {
            partition: state.previous_offset
            for partition, state in self._states.items()
            if state.previous_offset > 0
        }
        self._reader.commit(self._topics.progress, offsets)
        for state in self._states.values():
            state.previous_offset = state.offset

    def _update_gauges(self) -> None:
        lag = count = size = 0
        for partition, state in self._states.items():
            end = self._changelog_end(partition)
            lag += max(self._reader.end(partition), end.offset if end else 0) - state.stored.events.resume_at
            if end:
                ahead = state.tracker.unread(end.total)
                count, size = count + ahead[0], size + ahead[1]
        self.lag, self._unread_total = lag, PayloadTotal(count=count, bytes=size)
        self._oldest = min(
            filter(None, [each.tracker.oldest for each in self._states.values()]), default=None
        )

    def _age(self) -> float:
        oldest = self._oldest
        return max(time.time() - oldest, 0.0) if oldest else 0.0

    def _revoke(self, partitions: Set[int]) -> None:
        """Wait for the requests in flight, so that a planned handover repeats nothing."""
        self._just_read = [item for item in self._just_read if item.partition not in partitions]
        self.queue.revoke(partitions)
        self._wake()
        try:
            deadline = time.monotonic() + self._request_timeout
            while self.queue.stale and time.monotonic() < deadline:
                time.sleep(_CYCLE_SECONDS)
                self._save()
            if partitions:
                self._save()
                self._commit_events_offsets()
        finally:
            for partition in partitions:
                self._states.pop(partition, None)
                self._reader.drop(partition)

    def _close(self) -> None:
        self._reader.close()
