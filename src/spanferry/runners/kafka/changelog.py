"""One partition of a stage's changelog: the state that its entries add up to, and the next entry."""

import time
from collections.abc import Collection, Iterator, Mapping, Sequence

from spanferry.protos.kafka_pb2 import Entry, Note, Parcel, Position
from spanferry.runners.kafka.client.reader import PartitionReader
from spanferry.runners.kafka.client.writer import Write
from spanferry.storage.formats.checkpoints import Notes
from spanferry.storage.formats.kafka_records import Record, parse

# A takeover reads from the last snapshot on. These keep that short, and snapshots a small part of the topic.
_BYTES_BETWEEN_SNAPSHOTS = 1024 * 1024
_SNAPSHOTS_WORTH_BETWEEN = 4
_SECONDS_BETWEEN_SNAPSHOTS = 3600  # so that retention never takes the last one


class Changelog:
    def __init__(self, topic: str, partition: int) -> None:
        self.end = 0
        self.input: Position | None = None
        self.last_parcels: Sequence[Parcel] = ()
        self.snapshot_offset = 0
        self._topic = topic
        self._partition = partition
        self._notes: dict[tuple[str, str], bytes] = {}  # the longest unchanged first
        self._notes_bytes = 0
        self._bytes_since_snapshot = 0
        self._snapshot_time = time.time()

    def replay(self, record: Record) -> None:
        entry = parse(Entry, record.data)
        self.input, self.last_parcels = entry.input, entry.parcels
        if entry.snapshot:
            self._notes, self._notes_bytes = {}, 0
        self._apply({(n.kind, n.key): n.value if n.HasField("value") else None for n in entry.notes})
        self._count(entry, record.start, len(record.data), record.time_ms / 1000)

    def notes(self, kind: str) -> Iterator[bytes]:
        return iter(self.keyed(kind).values())

    def keyed(self, kind: str) -> dict[str, bytes]:
        return {key: value for (own, key), value in self._notes.items() if own == kind}

    def __contains__(self, name: tuple[str, str]) -> bool:
        return name in self._notes

    def next_write(self, entry: Entry, notes: Notes, position: Position) -> Write | None:
        """None if there is nothing new. From here on, the changelog is only good if the write `landed`."""
        notes = {name: value for name, value in notes.items() if value != self._notes.get(name)}
        overdue = self._notes and time.time() - self._snapshot_time > _SECONDS_BETWEEN_SNAPSHOTS
        if not (
            notes or entry.parcels or entry.shipments or overdue or position != (self.input or Position())
        ):
            return None
        self._apply(notes)
        allowance = max(_BYTES_BETWEEN_SNAPSHOTS, _SNAPSHOTS_WORTH_BETWEEN * self._notes_bytes)
        entry.snapshot = bool(overdue) or self._bytes_since_snapshot > allowance
        stored: Mapping[tuple[str, str], bytes | None] = self._notes if entry.snapshot else notes
        entry.notes.extend([Note(kind=kind, key=key, value=value) for (kind, key), value in stored.items()])
        entry.input.CopyFrom(position)
        self.input, self.last_parcels = position, entry.parcels
        data = entry.SerializeToString()
        self._count(entry, self.end, len(data), time.time())
        return Write(self._topic, self._partition, data, expected_offset=self.end)

    def landed(self, write: Write) -> bool:
        """Whether every reader will take the entry as valid."""
        if write.error or write.offsets != list(range(self.end, self.end + len(write.offsets))):
            return False
        self.end += len(write.offsets)
        return True

    def _apply(self, notes: Notes) -> None:
        for name, value in notes.items():
            if (before := self._notes.pop(name, None)) is not None:
                self._notes_bytes -= len(name[1]) + len(before)
            if value is not None:
                self._notes[name] = value
                self._notes_bytes += len(name[1]) + len(value)

    def _count(self, entry: Entry, offset: int, size: int, when: float) -> None:
        if entry.snapshot:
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
