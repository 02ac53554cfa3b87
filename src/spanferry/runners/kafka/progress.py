"""Which payloads of one partition of `events` one destination has yet to settle."""

from collections.abc import Collection

from msgspec import Struct

from spanferry.model.payloads import Payload
from spanferry.protos.kafka_pb2 import Entry, Progress, Tally
from spanferry.runners.kafka.client.reader import Cursor, PartitionReader
from spanferry.storage.formats.kafka_records import Record, parse
from spanferry.storage.formats.payloads import decode_chunk


class PendingPayload(Struct, gc=False):
    """A payload that is not settled, and its place."""

    payload: Payload
    partition: int
    offset: int
    index: int
    maybe_sent: bool

    @property
    def id(self) -> str:
        return f"{self.partition}-{self.offset}-{self.index}"


class _Open(Struct):
    start: int
    time_ms: int
    indexes: set[int]


def delivery_role(destination: str) -> str:
    return f"to.{destination}"


def load_progress(
    reader: PartitionReader, topic: str, destination: str, partitions: Collection[int]
) -> dict[int, Progress]:
    """A copy that has lost a partition may write once more before it knows, and the term tells."""
    found = {partition: Progress(destination=destination) for partition in partitions}

    def consider(partition: int, record: Record) -> None:
        progress = parse(Progress, record.data)
        if progress.destination == destination and progress.term >= found[partition].term:
            found[partition] = progress

    reader.replay(topic, partitions, consider)
    return found


class AckTracker:
    def __init__(self, partition: int, cursor: Cursor, stored: Progress) -> None:
        self.cursor = cursor
        self._destination = stored.destination
        self._term = stored.term + 1
        self._read = stored.read
        self._partition = partition
        self._inherited = {each.offset: set(each.indexes) for each in stored.unsettled}  # not yet read again
        self._open: dict[int, _Open] = {}  # by offset

    @property
    def oldest(self) -> float | None:
        return next((entry.time_ms / 1000 for entry in self._open.values()), None)

    def unread(self, total: Tally) -> tuple[int, int]:
        """The count and the bytes of the payloads that lie ahead, if `total` is the latest."""
        return max(total.count - self._read.count, 0), max(total.bytes - self._read.bytes, 0)

    def read(self, record: Record) -> list[PendingPayload]:
        offset, dues = record.offset, list[PendingPayload]()
        again = offset < self.cursor.through
        for shipment in parse(Entry, record.data).shipments:
            if shipment.destination == self._destination:
                if not again:  # a copy, as the original would keep its entry in memory
                    self._read = Tally(count=shipment.total.count, bytes=shipment.total.bytes)
                if not again or offset in self._inherited:
                    payloads, maybe_sent = decode_chunk(shipment.payloads)
                    numbered = enumerate(payloads, len(dues))
                    dues += [
                        PendingPayload(each, self._partition, offset, n, maybe_sent or again)
                        for n, each in numbered
                    ]
        if again:
            unsettled = self._inherited.pop(offset, ())
            dues = [due for due in dues if due.index in unsettled]
        if dues:
            self._open[offset] = _Open(record.start, record.time_ms, {due.index for due in dues})
        return dues

    def ack(self, due: PendingPayload) -> None:
        if entry := self._open.get(due.offset):
            entry.indexes.discard(due.index)
            if not entry.indexes:
                del self._open[due.offset]

    def progress(self) -> Progress:
        needed = min((entry.start for entry in self._open.values()), default=None)
        progress = Progress(
            destination=self._destination,
            events=self.cursor.position(needed),
            read=self._read,
            term=self._term,
        )
        for offset, entry in self._open.items():
            progress.unsettled.add(offset=offset, indexes=sorted(entry.indexes))
        for offset, indexes in self._inherited.items():
            if self.cursor.next <= offset < self.cursor.through:
                progress.unsettled.add(offset=offset, indexes=sorted(indexes))
        return progress
