"""The workers on a broker but in no group, so that a test says who holds a partition, and when."""

import json
from contextlib import ExitStack, closing
from functools import partial

from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Batch
from spanferry.protos.kafka_pb2 import Entry
from spanferry.runners.kafka.assembling import Assembling
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.reader import PartitionReader
from spanferry.runners.kafka.client.topics import find_topics
from spanferry.runners.kafka.delivery import DeliveryConsumer
from spanferry.runners.kafka.intake import KafkaIntake
from spanferry.runners.kafka.sessions import SessionKeeping
from spanferry.runners.kafka.stage import StageTopics, StageWorker
from spanferry.settings.load import load_settings
from spanferry.storage.formats.kafka_records import parse
from spanferry.storage.formats.payloads import decode_chunk
from tests.runners.kafka.conversations import calls_in, finished_calls
from tests.support.fleet import fresh_prefix
from tests.support.processes import wait_until


class Bench(ExitStack):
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
        route = StageTopics("assembly", self.topics.spans, self.topics.assembly, output or self.topics.calls)
        return self._run(route, partial(Assembling, self.settings, self.topics, self.diagnostics))

    def sessions(self):
        route = StageTopics("sessions", self.topics.calls, self.topics.events)
        return self._run(
            route, lambda _, *share: SessionKeeping(self.settings, self.diagnostics, None, *share)
        )

    def feeder(self):
        nothing = lambda *_: None  # noqa: E731
        feeder = DeliveryConsumer(
            self.cluster, self.topics, "cylestio", self.diagnostics, head=nothing, wake=nothing, patience=0
        )
        return self._start(feeder)

    def records(self, topic):
        records = []
        self._replay(topic, lambda _, record: records.append(record))
        return records

    def end(self, topic):
        return sum(self._replay(topic, lambda *_: None).values())

    def events(self):
        entries = [parse(Entry, record.data) for record in self.records(self.topics.events)]
        chunks = [decode_chunk(shipment.payloads)[0] for entry in entries for shipment in entry.shipments]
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

    def _run(self, route, make_task):
        return self._start(StageWorker(self.cluster, route, self.diagnostics, make_task))

    def _start(self, worker):
        worker.start()
        worker.hold(set(range(self.topics.partitions)))
        self.callback(lambda: worker.hold(None).wait())
        return worker
