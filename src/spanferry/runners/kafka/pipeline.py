"""The whole path from a batch to the destinations, for one replica of many."""

import time
from concurrent.futures import Future
from functools import partial

from spanferry.destinations.registry import make_clients
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import SettingsError
from spanferry.model.telemetry import Batch
from spanferry.protos.kafka_pb2 import PayloadTotal
from spanferry.runners.kafka.changelog import Changelog
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.topics import find_topics
from spanferry.runners.kafka.collector import CollectorReceiver
from spanferry.runners.kafka.delivery.consumer import ChangelogEnd, DeliveryConsumer
from spanferry.runners.kafka.intake import KafkaIntake
from spanferry.runners.kafka.ownership import GroupMember, PartitionWorker
from spanferry.runners.kafka.stages.assembly import AssemblyTask
from spanferry.runners.kafka.stages.sessions import SessionTask
from spanferry.runners.kafka.stages.worker import StageTopics, StageWorker
from spanferry.runners.senders import Senders
from spanferry.settings.schema import Settings
from spanferry.storage.formats.kafka_names import ASSEMBLY_GROUP, SESSIONS_GROUP
from spanferry.translation.sessions.stage import CallWatcher


class KafkaPipeline:
    """The Kafka runner with its senders: the intake, two stages, and a consumer for each destination."""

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
            cluster, create=settings.service.kafka.partitions, collector_topics=receiver.topics
        )
        self._settings = settings
        self._diagnostics = diagnostics
        self._on_call = on_call
        self._intake = KafkaIntake(settings, cluster, topics, diagnostics)
        self._collector = (
            CollectorReceiver(receiver, cluster, self._intake, diagnostics) if receiver.topics else None
        )
        by_trace = StageTopics(ASSEMBLY_GROUP, topics.spans, topics.assembly, topics.calls)
        self._assembly = StageWorker(cluster, by_trace, diagnostics, self._assembly_task)
        by_session = StageTopics(SESSIONS_GROUP, topics.calls, topics.events)
        self._sessions = StageWorker(cluster, by_session, diagnostics, self._session_task)
        self._consumers = {
            name: DeliveryConsumer(
                cluster,
                topics,
                name,
                diagnostics,
                changelog_end=partial(self._changelog_end, name),
                wake=partial(self._wake, name),
                request_timeout=exporter.timeout,
            )
            for name, exporter in settings.exporters.items()
        }
        self._senders = Senders(settings, clients, lambda name: self._consumers[name].queue, diagnostics)
        self._workers: list[PartitionWorker] = [self._assembly, self._sessions, *self._consumers.values()]
        self._member = GroupMember(cluster, topics, self._workers, diagnostics)
        self._register()

    def start(self) -> None:
        self._senders.start()
        for worker in self._workers:
            worker.start()
        self._member.start()
        self._intake.start()
        if self._collector:
            self._collector.start()

    def start_pinging(self) -> None:
        self._senders.start_pinging()

    def submit(self, batch: Batch) -> Future[None]:
        return self._intake.submit(batch)

    def stop(self, deadline: float) -> bool:
        """Hand the partitions over, and return whether that was done in time. The backlog stays in Kafka."""
        if self._collector:
            self._collector.stop((time.monotonic() + deadline) / 2)
        self._intake.stop()
        handed_over = self._member.stop(deadline)
        for ended in [worker.set_owned(None) for worker in self._workers]:
            ended.wait(deadline - time.monotonic())
        self._senders.stop(time.monotonic())
        return handed_over

    def _assembly_task(self, partition: int, changelog: Changelog, owned_count: int) -> AssemblyTask:
        return AssemblyTask(
            self._settings, self._topics, self._diagnostics, partition, changelog, owned_count
        )

    def _session_task(self, _partition: int, changelog: Changelog, owned_count: int) -> SessionTask:
        return SessionTask(self._settings, self._diagnostics, self._on_call, changelog, owned_count)

    def _register(self) -> None:
        register, consumers = self._diagnostics.register_gauge, self._consumers.values()
        register(metrics.SPANS_WAITING, read=partial(self._assembly.total, lambda task: task.waiting_spans))
        register(metrics.SESSIONS_OPEN, read=partial(self._sessions.total, lambda task: task.open_sessions))
        register(metrics.CONSUMER_LAG, self._topics.events, read=lambda: max(each.lag for each in consumers))

    def _changelog_end(self, destination: str, partition: int) -> ChangelogEnd | None:
        state = self._sessions.states.get(partition)
        if state is None:
            return None
        return ChangelogEnd(state.changelog.end, state.task.totals.get(destination, PayloadTotal()))

    def _wake(self, destination: str) -> None:
        self._senders.wake([destination])
