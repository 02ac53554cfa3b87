"""The queues and dead letters in Kafka, for `spanferry queue`."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from functools import cached_property

from google.protobuf.message import DecodeError
from msgspec import Struct

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import InputError, StateError
from spanferry.model.payloads import Payload
from spanferry.protos.kafka_pb2 import CallsRecord, PayloadTotal, QueuedPayloads
from spanferry.runners.kafka.changelog import load_changelogs
from spanferry.runners.kafka.client.cluster import BROKER_TIMEOUT, Cluster
from spanferry.runners.kafka.client.reader import PartitionReader, read_to_end
from spanferry.runners.kafka.client.topics import find_topics
from spanferry.runners.kafka.client.writer import RecordWrite, RecordWriter
from spanferry.runners.kafka.delivery.progress import AckTracker, load_progress
from spanferry.runners.kafka.stages.sessions import stored_totals
from spanferry.settings.kafka import KafkaSettings
from spanferry.storage.formats.kafka_envelopes import ChunkAssembler
from spanferry.storage.formats.kafka_names import (
    SESSIONS_GROUP,
    Topics,
    delivery_group,
    key_without_part,
    parse_dead_letter_id,
)
from spanferry.storage.formats.payloads import DeadLetter, decode_dead_letter, encode_chunk, split_into_chunks
from spanferry.storage.stored_queues import Backlog


class _StoredDeadLetter(Struct):
    partition: int = 0
    parts: dict[str, bytes] = {}  # by key

    def decode(self) -> DeadLetter | None:
        """Return the dead letter, or None if it is damaged."""
        assembler = ChunkAssembler()
        with suppress(InputError, DecodeError, IndexError):
            for value in self.parts.values():
                if record := assembler.add(value, 0, 0):
                    return decode_dead_letter(record.data)
        return None


class TopicQueues:
    """The destinations' queues in one set of topics. It joins no group, so it disturbs no replica."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._cluster = Cluster(settings)
        self._topics = find_topics(self._cluster)
        self._diagnostics = Diagnostics()
        self.location = f"{settings.topic_prefix}.* at {self._cluster.brokers}"

    def backlogs(self) -> dict[str, Backlog]:
        found = defaultdict(
            Backlog, {name: self._waiting(name, each) for name, each in self._totals().items()}
        )
        for id_, dead_letter in self._dead_letters.items():
            backlog = found[parse_dead_letter_id(id_)[0]]
            backlog.dead += 1
            backlog.bytes += sum(map(len, dead_letter.parts.values()))
        return {name: backlog for name, backlog in found.items() if backlog.waiting or backlog.dead}

    def dead_letter_ids(self, destination: str) -> list[str]:
        return [id_ for id_ in self._dead_letters if parse_dead_letter_id(id_)[0] == destination]

    def dead_letters(self, ids: Sequence[str]) -> Iterator[tuple[str, DeadLetter | None]]:
        return ((id_, self._dead_letters[id_].decode()) for id_ in ids if id_ in self._dead_letters)

    def retry(self, destination: str, ids: Sequence[str]) -> int:
        """Queue dead letters again through `calls`, since only a partition's owner writes to `events`."""
        readable = {id_: dead_letter for id_, dead_letter in self.dead_letters(ids) if dead_letter}
        payloads: dict[int, list[Payload]] = defaultdict(list)
        for id_, dead_letter in readable.items():
            payloads[self._dead_letters[id_].partition].append(dead_letter.payload)
        writes = []
        for partition, own in payloads.items():
            for chunk in split_into_chunks(own):
                calls = CallsRecord(
                    retried=[QueuedPayloads(destination=destination, chunk=encode_chunk(chunk))]
                )
                writes.append(RecordWrite(self._topics.calls, partition, calls.SerializeToString()))
        self._writer.write(writes)
        return self.purge(list(readable))

    def purge(self, ids: Sequence[str]) -> int:
        dead_letters = [self._dead_letters.pop(id_) for id_ in ids if id_ in self._dead_letters]
        dead = self._topics.dead
        self._writer.write(
            [RecordWrite(dead, each.partition, None, key) for each in dead_letters for key in each.parts]
        )
        return len(dead_letters)

    def purge_waiting(self, destination: str) -> int:
        raise StateError(
            f"Kafka cannot delete waiting events: they end with the retention of {self._topics.events}."
        )

    def close(self) -> None:
        """There is nothing to release: each consumer is closed after its use."""

    @cached_property
    def _dead_letters(self) -> dict[str, _StoredDeadLetter]:
        return _read_dead_letters(self._cluster, self._topics)

    @cached_property
    def _writer(self) -> RecordWriter:
        return RecordWriter(self._cluster, self._diagnostics)

    def _reader(self, group: str, topic: str) -> PartitionReader:
        return PartitionReader(self._cluster, group, topic, self._diagnostics)

    def _totals(self) -> dict[str, dict[int, PayloadTotal]]:
        topics, totals = self._topics, defaultdict[str, dict[int, PayloadTotal]](dict)
        with closing(self._reader(SESSIONS_GROUP, topics.calls)) as reader:
            changelogs = load_changelogs(reader, topics.events, range(topics.partitions))
        for partition, changelog in changelogs.items():
            for destination, total in stored_totals(changelog).items():
                totals[destination][partition] = total
        return totals

    def _waiting(self, destination: str, totals: dict[int, PayloadTotal]) -> Backlog:
        """Measure a backlog. Each partition is read only to its oldest payload; the totals tell the rest."""
        topics, backlog = self._topics, Backlog()
        with closing(self._reader(delivery_group(destination), topics.events)) as reader:
            stored = load_progress(reader, topics.progress, destination, totals.keys())
            trackers = {
                each: AckTracker(each, reader.open(each, stored[each].events), stored[each])
                for each in stored
            }
            deadline = time.monotonic() + BROKER_TIMEOUT
            while reader.cursors:
                if time.monotonic() > deadline:
                    raise self._cluster.unavailable(f"read {topics.events}")
                for partition, record in reader.poll(0.05):
                    deadline = time.monotonic() + BROKER_TIMEOUT
                    for item in trackers[partition].read(record):
                        backlog.waiting += 1
                        backlog.bytes += len(item.payload.body)
                for failure in reader.failures.values():
                    raise failure
                for partition, cursor in list(reader.cursors.items()):
                    if cursor.at_end or (trackers[partition].oldest and not cursor.rereading):
                        reader.drop(partition)
        for partition, tracker in trackers.items():
            if not tracker.cursor.at_end:
                count, size = tracker.unread(totals[partition])
                backlog.waiting, backlog.bytes = backlog.waiting + count, backlog.bytes + size
        backlog.oldest = min(filter(None, [tracker.oldest for tracker in trackers.values()]), default=None)
        return backlog


def _read_dead_letters(cluster: Cluster, topics: Topics) -> dict[str, _StoredDeadLetter]:
    """Return the dead letters by id, in the order that the payloads had in their partitions."""
    dead_letters: dict[str, _StoredDeadLetter] = defaultdict(_StoredDeadLetter)
    for message in read_to_end(cluster, topics.dead, dict.fromkeys(range(topics.partitions), 0)):
        if message.error() or not (raw_key := message.key()):
            continue
        key, value = raw_key.decode(errors="replace"), message.value()
        dead_letter = dead_letters[key_without_part(key)]
        dead_letter.partition = message.partition() or 0
        if value:
            dead_letter.parts[key] = value
        else:
            dead_letter.parts.pop(key, None)
    ids = sorted(dead_letters, key=lambda id_: parse_dead_letter_id(id_)[1])
    return {id_: dead_letters[id_] for id_ in ids if dead_letters[id_].parts}
