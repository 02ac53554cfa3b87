"""The whole path from a batch to the destinations, for one copy of many."""

import time
from concurrent.futures import Future
from functools import partial

from spanferry.destinations.registry import make_clients
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import SettingsError
from spanferry.model.telemetry import Batch
from spanferry.protos.kafka_pb2 import Tally
from spanferry.runners.kafka.assembling import Assembling
from spanferry.runners.kafka.changelog import Changelog
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.topics import find_topics
from spanferry.runners.kafka.collector import CollectorReceiver
from spanferry.runners.kafka.delivery import DeliveryConsumer, Head
from spanferry.runners.kafka.intake import KafkaIntake
from spanferry.runners.kafka.membership import Membership
from spanferry.runners.kafka.queue import KafkaQueue
from spanferry.runners.kafka.sessions import SESSIONS_ROLE, SessionKeeping
from spanferry.runners.kafka.stage import StageTopics, StageWorker
from spanferry.runners.kafka.worker import Worker
from spanferry.runners.senders import Senders
from spanferry.settings.schema import Settings
from spanferry.translation.sessions.stage import CallWatcher


class KafkaPipeline:
    def __init__(
        self, settings: Settings, diagnostics: Diagnostics, *, on_call: CallWatcher | None = None
    ) -> None:
        if not settings.exporters:
            raise SettingsError(
                "--kafka needs --to: a copy with no destination would use up the others' spans"
            )
        clients = make_clients(settings, diagnostics)
        cluster, receiver = Cluster(settings.service.kafka), settings.receivers.kafka
        topics = self._topics = find_topics(
            cluster, create=settings.service.kafka.partitions, foreign=receiver.topics
        )
        self._settings = settings
        self._diagnostics = diagnostics
        self._on_call = on_call
        self._intake = KafkaIntake(settings, cluster, topics, diagnostics)
        self._collector = (
            CollectorReceiver(receiver, cluster, self._intake, diagnostics) if receiver.topics else None
        )
        by_trace = StageTopics("assembly", topics.spans, topics.assembly, topics.calls)
        self._assembly = StageWorker(cluster, by_trace, diagnostics, self._assembling)
        by_session = StageTopics(SESSIONS_ROLE, topics.calls, topics.events)
        self._sessions = StageWorker(cluster, by_session, diagnostics, self._keeping)
        self._feeders = {
            name: DeliveryConsumer(
                cluster,
                topics,
                name,
                diagnostics,
                head=partial(self._head, name),
                wake=partial(self._wake, name),
                patience=exporter.timeout,
            )
            for name, exporter in settings.exporters.items()
        }
        self._senders = Senders(settings, clients, self, diagnostics)
        self._workers: list[Worker] = [self._assembly, self._sessions, *self._feeders.values()]
        self._membership = Membership(cluster, topics, self._workers, diagnostics)
        self._watch()

    def start(self) -> None:
        self._senders.start()
        for worker in self._workers:
            worker.start()
        self._membership.start()
        self._intake.start()
        if self._collector:
            self._collector.start()

    def check_health(self) -> None:
        self._senders.check_health()

    def submit(self, batch: Batch) -> Future[None]:
        return self._intake.submit(batch)

    def queue(self, destination: str) -> KafkaQueue:
        return self._feeders[destination].queue

    def stop(self, deadline: float) -> bool:
        """Hand the partitions over, and say whether that was done in time. What waits stays in Kafka."""
        if self._collector:
            self._collector.stop((time.monotonic() + deadline) / 2)
        self._intake.stop()
        handed_over = self._membership.stop(deadline)
        for ended in [worker.hold(None) for worker in self._workers]:
            ended.wait(deadline - time.monotonic())
        self._senders.stop(time.monotonic())
        return handed_over

    def _assembling(self, partition: int, changelog: Changelog, held: int) -> Assembling:
        return Assembling(self._settings, self._topics, self._diagnostics, partition, changelog, held)

    def _keeping(self, _partition: int, changelog: Changelog, held: int) -> SessionKeeping:
        return SessionKeeping(self._settings, self._diagnostics, self._on_call, changelog, held)

    def _watch(self) -> None:
        watch, feeders = self._diagnostics.watch, self._feeders.values()
        watch(
            metrics.SPANS_WAITING,
            read=partial(self._assembly.total, lambda t: t.assembly.waiting_spans),
        )
        watch(metrics.SESSIONS_OPEN, read=partial(self._sessions.total, lambda t: t.sessions.open_sessions))
        watch(metrics.CONSUMER_LAG, self._topics.events, read=lambda: max(each.lag for each in feeders))

    def _head(self, destination: str, partition: int) -> Head | None:
        share = self._sessions.shares.get(partition)
        return Head(share.changelog.end, share.task.totals.get(destination, Tally())) if share else None

    def _wake(self, destination: str) -> None:
        self._senders.wake([destination])
