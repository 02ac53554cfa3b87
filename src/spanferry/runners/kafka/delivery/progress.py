"""The progress of one destination in one partition of `events`: which payloads it has yet to ack."""

from collections.abc import Collection

from msgspec import Struct

from spanferry.delivery.queue import QueueItem
from spanferry.protos.kafka_pb2 import ChangelogRecord, PayloadTotal, ProgressRecord
from spanferry.runners.kafka.client.reader import PartitionCursor, PartitionReader
from spanferry.storage.formats.kafka_envelopes import KafkaRecord, parse_message
from spanferry.storage.formats.payloads import decode_chunk

_NO_ID = -1  # until the queue gives the item one


class PendingPayload(QueueItem, kw_only=True, gc=False):
    """A queue item that is not acked, with its position in `events`."""

    partition: int
    offset: int
    index: int  # among the record's payloads for the destination


class _UnackedRecord(Struct):
    first_offset: int
    time_ms: int
    indexes: set[int]


def load_progress(
    reader: PartitionReader, topic: str, destination: str, partitions: Collection[int]
) -> dict[int, ProgressRecord]:
    """Return each partition's latest progress.

    A replica that has lost a partition may write once more before it knows, so the highest epoch counts.
    """
    found = {partition: ProgressRecord(destination=destination) for partition in partitions}

    def consider(partition: int, record: KafkaRecord) -> None:
        progress = parse_message(ProgressRecord, record.data)
        if progress.destination == destination and progress.epoch >= found[partition].epoch:
            found[partition] = progress

    reader.replay(topic, partitions, consider)
    return found


class AckTracker:
    """The record of which payloads of one partition have been read, and which of those are not acked."""

    def __init__(self, partition: int, cursor: PartitionCursor, stored: ProgressRecord) -> None:
        self.cursor = cursor
        self._destination = stored.destination
        self._epoch = stored.epoch + 1
        self._total_read = stored.total_read
        self._partition = partition
        # What an earlier owner left unacked, until it has been read again.
        self._inherited = {each.offset: set(each.indexes) for each in stored.unacked}
        self._unacked: dict[int, _UnackedRecord] = {}  # by offset

    @property
    def oldest(self) -> float | None:
        """The time at which the oldest unacked payload was queued, in seconds since 1970."""
        return next((each.time_ms / 1000 for each in self._unacked.values()), None)

    def unread(self, total: PayloadTotal) -> tuple[int, int]:
        """Return the count and the bytes of the payloads that lie ahead, if `total` is the latest."""
        return max(total.count - self._total_read.count, 0), max(total.bytes - self._total_read.bytes, 0)

    def read(self, record: KafkaRecord) -> list[PendingPayload]:
        """Return the record's payloads for the destination, but for those that an earlier owner has acked."""
        partition, offset, items = self._partition, record.offset, list[PendingPayload]()
        is_reread = offset < self.cursor.read_up_to
        for queued in parse_message(ChangelogRecord, record.data).queued:
            if queued.destination != self._destination:
                continue
            if not is_reread:  # a copy, as the original would keep its whole record in memory
                self._total_read = PayloadTotal(count=queued.total.count, bytes=queued.total.bytes)
            if not is_reread or offset in self._inherited:
                payloads, maybe_sent = decode_chunk(queued.chunk)
                maybe_sent |= is_reread
                items += [
                    PendingPayload(each, _NO_ID, maybe_sent, partition=partition, offset=offset, index=index)
                    for index, each in enumerate(payloads, len(items))
                ]
        if is_reread:
            unacked = self._inherited.pop(offset, ())
            items = [item for item in items if item.index in unacked]
        if items:
            self._unacked[offset] = _UnackedRecord(
                record.first_offset, record.time_ms, {item.index for item in items}
            )
        return items

    def ack(self, item: PendingPayload) -> None:
        if unacked := self._unacked.get(item.offset):
            unacked.indexes.discard(item.index)
            if not unacked.indexes:
                del self._unacked[item.offset]

    def progress(self) -> ProgressRecord:
        first_needed = min((each.first_offset for each in self._unacked.values()), default=None)
        progress = ProgressRecord(
            destination=self._destination,
            events=self.cursor.position(first_needed),
            total_read=self._total_read,
            epoch=self._epoch,
        )
        for offset, each in self._unacked.items():
            progress.unacked.add(offset=offset, indexes=sorted(each.indexes))
        for offset, indexes in self._inherited.items():
            if self.cursor.next_offset <= offset < self.cursor.read_up_to:
                progress.unacked.add(offset=offset, indexes=sorted(indexes))
        return progress
