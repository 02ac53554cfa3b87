"""The changelog of a stage, from which the next owner of a partition restores its state."""

import time
from collections.abc import Collection, Iterator, Mapping, Sequence

from spanferry.protos.kafka_pb2 import ChangelogRecord, ForwardedCalls, ReadPosition, StateEntry
from spanferry.runners.kafka.client.reader import PartitionReader
from spanferry.runners.kafka.client.writer import RecordWrite
from spanferry.storage.formats.entries import Entries, EntryId
from spanferry.storage.formats.kafka_envelopes import KafkaRecord, parse_message

# A takeover reads from the last snapshot on. These keep that short, and snapshots a small part of the topic.
_BYTES_BETWEEN_SNAPSHOTS = 1024 * 1024
_STATE_SIZES_BETWEEN_SNAPSHOTS = 4
_SECONDS_BETWEEN_SNAPSHOTS = 3600  # so that retention never takes the last one


class Changelog:
    """One partition of a changelog, with the state that its records add up to."""

    def __init__(self, topic: str, partition: int) -> None:
        self.end = 0  # the offset that the next record must get
        self.input: ReadPosition | None = None  # how far the stage has read its input
        self.last_forwarded: Sequence[ForwardedCalls] = ()
        self.snapshot_offset = 0
        self._topic = topic
        self._partition = partition
        self._entries: dict[EntryId, bytes] = {}  # the longest unchanged first
        self._entries_bytes = 0
        self._bytes_since_snapshot = 0
        self._snapshot_time = time.time()

    def replay(self, record: KafkaRecord) -> None:
        change = parse_message(ChangelogRecord, record.data)
        self.input, self.last_forwarded = change.input, change.forwarded
        if change.snapshot:
            self._entries, self._entries_bytes = {}, 0
        self._apply(
            {(each.kind, each.key): each.value if each.HasField("value") else None for each in change.entries}
        )
        self._track_snapshots(change, record.first_offset, len(record.data), record.time_ms / 1000)

    def entries(self, kind: str) -> Iterator[bytes]:
        return iter(self.entries_by_key(kind).values())

    def entries_by_key(self, kind: str) -> dict[str, bytes]:
        return {key: value for (own, key), value in self._entries.items() if own == kind}

    def prepare_write(
        self, change: ChangelogRecord, entries: Entries, position: ReadPosition
    ) -> RecordWrite | None:
        """Add the entries and the position to `change`, and return its write, or None if nothing is new.

        The state changes at once, so the changelog must be discarded unless `confirm` then returns true.
        """
        entries = {id_: value for id_, value in entries.items() if value != self._entries.get(id_)}
        overdue = self._entries and time.time() - self._snapshot_time > _SECONDS_BETWEEN_SNAPSHOTS
        has_moved = position != (self.input or ReadPosition())
        if not (entries or change.forwarded or change.queued or overdue or has_moved):
            return None
        self._apply(entries)
        allowance = max(_BYTES_BETWEEN_SNAPSHOTS, _STATE_SIZES_BETWEEN_SNAPSHOTS * self._entries_bytes)
        change.snapshot = bool(overdue) or self._bytes_since_snapshot > allowance
        stored: Mapping[EntryId, bytes | None] = self._entries if change.snapshot else entries
        change.entries.extend(
            [StateEntry(kind=kind, key=key, value=value) for (kind, key), value in stored.items()]
        )
        change.input.CopyFrom(position)
        self.input, self.last_forwarded = position, change.forwarded
        data = change.SerializeToString()
        self._track_snapshots(change, self.end, len(data), time.time())
        return RecordWrite(self._topic, self._partition, data, expected_offset=self.end)

    def confirm(self, write: RecordWrite) -> bool:
        """Move past the write if every reader will take it as valid, and return whether they will."""
        if write.error or write.offsets != list(range(self.end, self.end + len(write.offsets))):
            return False
        self.end += len(write.offsets)
        return True

    def _apply(self, entries: Entries) -> None:
        for id_, value in entries.items():
            if (before := self._entries.pop(id_, None)) is not None:
                self._entries_bytes -= len(id_[1]) + len(before)
            if value is not None:
                self._entries[id_] = value
                self._entries_bytes += len(id_[1]) + len(value)

    def _track_snapshots(self, change: ChangelogRecord, offset: int, size: int, when: float) -> None:
        if change.snapshot:
            self.snapshot_offset, self._bytes_since_snapshot, self._snapshot_time = offset, 0, when
        else:
            self._bytes_since_snapshot += size
            self._snapshot_time = min(self._snapshot_time, when)


def load_changelogs(reader: PartitionReader, topic: str, partitions: Collection[int]) -> dict[int, Changelog]:
    changelogs = {partition: Changelog(topic, partition) for partition in partitions}
    ends = reader.replay(topic, partitions, lambda partition, record: changelogs[partition].replay(record))
    for partition, end in ends.items():
        changelogs[partition].end = end
    return changelogs
