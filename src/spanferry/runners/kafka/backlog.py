"""The queues as they stand in Kafka, for `spanferry queue`. It joins no group, so it disturbs no copy."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cached_property

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import StateError
from spanferry.model.payloads import Payload
from spanferry.protos.kafka_pb2 import Calls, Shipment, Tally
from spanferry.runners.kafka.changelog import load_changelogs
from spanferry.runners.kafka.client.cluster import PATIENCE, Cluster
from spanferry.runners.kafka.client.reader import PartitionReader
from spanferry.runners.kafka.client.topics import find_topics
from spanferry.runners.kafka.client.writer import Write, Writer
from spanferry.runners.kafka.dead_letters import StoredLetter, destination_of, read_letters
from spanferry.runners.kafka.progress import AckTracker, delivery_role, load_progress
from spanferry.runners.kafka.sessions import SESSIONS_ROLE, stored_totals
from spanferry.settings.kafka import KafkaSettings
from spanferry.storage.formats.payloads import DeadLetter, chunked, encode_chunk
from spanferry.storage.stored_queues import Backlog


class KafkaBacklog:
    def __init__(self, settings: KafkaSettings) -> None:
        self._cluster = Cluster(settings)
        self._topics = find_topics(self._cluster)
        self._diagnostics = Diagnostics()
        self.place = f"{settings.topic_prefix}.* at {self._cluster.brokers}"

    def backlogs(self) -> dict[str, Backlog]:
        found = defaultdict(
            Backlog, {name: self._waiting(name, each) for name, each in self._totals().items()}
        )
        for id_, letter in self._letters.items():
            backlog = found[destination_of(id_)]
            backlog.dead += 1
            backlog.bytes += sum(map(len, letter.parts.values()))
        return {name: backlog for name, backlog in found.items() if backlog.waiting or backlog.dead}

    def letter_ids(self, destination: str) -> list[str]:
        return [id_ for id_ in self._letters if destination_of(id_) == destination]

    def letters(self, ids: Sequence[str]) -> Iterator[tuple[str, DeadLetter | None]]:
        return ((id_, self._letters[id_].open()) for id_ in ids if id_ in self._letters)

    def retry(self, destination: str, ids: Sequence[str]) -> int:
        """They go through `calls`, since only a partition's holder writes to `events`."""
        whole = {id_: letter for id_, letter in self.letters(ids) if letter}
        payloads: dict[int, list[Payload]] = defaultdict(list)
        for id_, letter in whole.items():
            payloads[self._letters[id_].partition].append(letter.payload)
        writes = []
        for partition, own in payloads.items():
            for chunk in chunked(own):
                calls = Calls(retried=[Shipment(destination=destination, payloads=encode_chunk(chunk))])
                writes.append(Write(self._topics.calls, partition, calls.SerializeToString()))
        self._writer.write(writes)
        return self.purge(list(whole))

    def purge(self, ids: Sequence[str]) -> int:
        letters = [self._letters.pop(id_) for id_ in ids if id_ in self._letters]
        dead = self._topics.dead
        self._writer.write([Write(dead, each.partition, None, key) for each in letters for key in each.parts])
        return len(letters)

    def purge_waiting(self, destination: str) -> int:
        raise StateError(
            f"Kafka cannot delete waiting events: they end with the retention of {self._topics.events}."
        )

    def close(self) -> None:
        """Each client lasts only as long as its question."""

    @cached_property
    def _letters(self) -> dict[str, StoredLetter]:
        return read_letters(self._cluster, self._topics)

    @cached_property
    def _writer(self) -> Writer:
        return Writer(self._cluster, self._diagnostics)

    def _totals(self) -> dict[str, dict[int, Tally]]:
        topics, totals = self._topics, defaultdict[str, dict[int, Tally]](dict)
        with closing(
            PartitionReader(self._cluster, SESSIONS_ROLE, topics.calls, self._diagnostics)
        ) as reader:
            for partition, changelog in load_changelogs(
                reader, topics.events, range(topics.partitions)
            ).items():
                for destination, total in stored_totals(changelog).items():
                    totals[destination][partition] = total
        return totals

    def _waiting(self, destination: str, totals: dict[int, Tally]) -> Backlog:
        """Reads each partition only as far as its oldest waiting payload. The totals tell the rest."""
        topics, backlog = self._topics, Backlog()
        with closing(
            PartitionReader(self._cluster, delivery_role(destination), topics.events, self._diagnostics)
        ) as reader:
            stored = load_progress(reader, topics.progress, destination, totals.keys())
            trackers = {
                each: AckTracker(each, reader.open(each, stored[each].events), stored[each])
                for each in stored
            }
            deadline = time.monotonic() + PATIENCE
            while reader.cursors:
                if time.monotonic() > deadline:
                    raise self._cluster.unavailable(f"read {topics.events}")
                for partition, record in reader.poll(0.05):
                    deadline = time.monotonic() + PATIENCE
                    for due in trackers[partition].read(record):
                        backlog.waiting += 1
                        backlog.bytes += len(due.payload.body)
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
