"""The workers on a broker but in no group, so that a test says who owns a partition, and when."""

import json
from contextlib import ExitStack, closing
from functools import partial

from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Batch
from spanferry.protos.kafka_pb2 import ChangelogRecord
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.reader import PartitionReader
from spanferry.runners.kafka.client.topics import find_topics
from spanferry.runners.kafka.delivery.consumer import DeliveryConsumer
from spanferry.runners.kafka.intake import KafkaIntake
from spanferry.runners.kafka.stages.assembly import AssemblyTask
from spanferry.runners.kafka.stages.sessions import SessionTask
from spanferry.runners.kafka.stages.worker import StageTopics, StageWorker
from spanferry.settings.load import load_settings
from spanferry.storage.formats.kafka_envelopes import parse_message
from spanferry.storage.formats.payloads import decode_chunk
from tests.runners.kafka.conversations import calls_in, finished_calls
from tests.support.fleet import fresh_prefix
from tests.support.processes import wait_until


class KafkaHarness(ExitStack):
    """A set of topics with an intake, on which a test starts stages and consumers."""

    def __init__(self, broker, partitions=2, client=(), **assembly):
        super().__init__()
        prefix = fresh_prefix()
        broker.prepare(prefix, partitions)
        config = {
            "processors": {"assembly": {"settle_wait": "300ms"} | assembly},
            "service": {
                "kafka": {"topic_prefix": prefix, "client": {"fetch.wait.max.ms": "50"} | dict(client)}
            },
        }
        to = "cylestio=http://127.0.0.1:9"
        self.settings = load_settings(
            DESTINATIONS, to=to, content="full", kafka=broker.address, config=config, environ={}
        )
        self.diagnostics = Diagnostics()
        self.cluster = Cluster(self.settings.service.kafka)
        self.topics = find_topics(self.cluster, create=partitions)
        self._intake = KafkaIntake(self.settings, self.cluster, self.topics, self.diagnostics)
        self._intake.start()
        self.callback(self._intake.stop)

    def submit(self, spans):
        self._intake.submit(spans if isinstance(spans, Batch) else Batch(spans)).result()

    def assembly(self, output=None):
        topics = StageTopics("assembly", self.topics.spans, self.topics.assembly, output or self.topics.calls)
        return self._run(topics, partial(AssemblyTask, self.settings, self.topics, self.diagnostics))

    def sessions(self):
        topics = StageTopics("sessions", self.topics.calls, self.topics.events)
        return self._run(topics, lambda _, *rest: SessionTask(self.settings, self.diagnostics, None, *rest))

    def consumer(self):
        nothing = lambda *_: None  # noqa: E731
        consumer = DeliveryConsumer(
            self.cluster,
            self.topics,
            "cylestio",
            self.diagnostics,
            changelog_end=nothing,
            wake=nothing,
            request_timeout=0,
        )
        return self._start(consumer)

    def records(self, topic):
        records = []
        self._replay(topic, lambda _, record: records.append(record))
        return records

    def end(self, topic):
        return sum(self._replay(topic, lambda *_: None).values())

    def events(self):
        entries = [parse_message(ChangelogRecord, record.data) for record in self.records(self.topics.events)]
        chunks = [decode_chunk(queued.chunk)[0] for change in entries for queued in change.queued]
        return [json.loads(payload.body) for chunk in chunks for payload in chunk]

    def events_of(self, spans):
        wait_until(lambda: finished_calls(self.events()) == calls_in(spans))
        return self.events()

    def write_raw(self, topic, value):
        producer = self.cluster.producer({})
        for partition in range(self.topics.partitions):
            producer.produce(topic, value, partition=partition)
        producer.flush()

    def _replay(self, topic, take):
        with closing(PartitionReader(self.cluster, "test", topic, Diagnostics())) as reader:
            return reader.replay(topic, range(self.topics.partitions), take)

    def _run(self, topics, make_task):
        return self._start(StageWorker(self.cluster, topics, self.diagnostics, make_task))

    def _start(self, worker):
        worker.start()
        worker.set_owned(set(range(self.topics.partitions)))
        self.callback(lambda: worker.set_owned(None).wait())
        return worker
