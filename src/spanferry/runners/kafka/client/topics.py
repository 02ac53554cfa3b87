"""Finding spanferry's topics, and creating those that are missing."""

import time
from collections.abc import Iterable

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

from spanferry.errors import StateError, UnavailableError
from spanferry.model.payloads import CheckResult
from spanferry.runners.kafka.client.cluster import BROKER_TIMEOUT, Cluster
from spanferry.settings.schema import Settings
from spanferry.storage.formats.kafka_names import TOPIC_SUFFIXES, Topics, prefixed

_HOUR_MS = 3_600_000


def _kept_for(hours: int) -> dict[str, str]:
    """Return a topic's settings. Kafka deletes by segment, so a record lasts up to `segment.ms` longer."""
    return {"cleanup.policy": "delete", "retention.ms": str(hours * _HOUR_MS), "segment.ms": str(_HOUR_MS)}


_COMPACTED = {"cleanup.policy": "compact", "segment.ms": str(_HOUR_MS)}
_CONFIGS = {
    "spans": _kept_for(24),
    "assembly": _kept_for(7 * 24),
    "calls": _kept_for(7 * 24),
    "events": _kept_for(7 * 24),
    "progress": _COMPACTED,
    "dead": _COMPACTED,
}


class MissingTopicsError(StateError):
    """The error for a cluster that lacks some of spanferry's own topics."""


def find_topics(
    cluster: Cluster, *, create: int | None = None, collector_topics: Iterable[str] = ()
) -> Topics:
    """Return spanferry's topics, and check that the `collector_topics` exist too.

    With `create`, missing ones are created. It is the number of partitions for a whole new set.
    """
    admin = cluster.admin()
    names = {suffix: prefixed(cluster.prefix, suffix) for suffix in TOPIC_SUFFIXES}
    sizes = _partition_counts(cluster, admin)
    if absent := sorted(set(collector_topics) - sizes.keys()):
        raise StateError(f"Kafka has no topic {', '.join(absent)}, which receivers.kafka names")
    if missing := {name: _CONFIGS[suffix] for suffix, name in names.items() if name not in sizes}:
        if create is None:
            raise MissingTopicsError(
                f"Kafka has no topic {', '.join(missing)}: check service.kafka.topic_prefix"
            )
        count = next((sizes[name] for name in names.values() if name in sizes), create)
        sizes = _create(cluster, admin, missing, count)
    if len({sizes[name] for name in names.values()}) > 1:
        found = ", ".join(f"{name} has {sizes[name]}" for name in names.values())
        raise StateError(f"spanferry's topics need the same number of partitions, but {found}")
    return Topics(**names, partitions=sizes[names["spans"]])


def _partition_counts(cluster: Cluster, admin: AdminClient) -> dict[str, int]:
    try:  # asking for one topic by name could create it, with the broker's defaults
        topics = admin.list_topics(timeout=BROKER_TIMEOUT).topics
    except KafkaException as error:
        admin.poll(0)  # brings the faults of its connections
        raise cluster.unavailable("list the topics", error.args[0]) from None
    return {name: len(topic.partitions) for name, topic in topics.items() if topic.partitions}


def _create(
    cluster: Cluster, admin: AdminClient, configs: dict[str, dict[str, str]], count: int
) -> dict[str, int]:
    def refusal(cause: str) -> StateError:
        compacted = [name for name, config in configs.items() if config is _COMPACTED]
        advice = f", and cleanup.policy=compact for {' and '.join(compacted)}" if compacted else ""
        return StateError(
            f"Could not create the topics {', '.join(configs)}: {cause}. "
            f"Create them with {count} partitions each{advice}."
        )

    wanted = [NewTopic(name, count, config=config) for name, config in configs.items()]
    for outcome in admin.create_topics(wanted, request_timeout=BROKER_TIMEOUT).values():
        try:
            outcome.result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # another replica was quicker
                raise refusal(error.args[0].str().rstrip(".")) from None
    deadline = time.monotonic() + BROKER_TIMEOUT
    while not (sizes := _partition_counts(cluster, admin)).keys() >= configs.keys():
        if time.monotonic() > deadline:
            raise refusal("the brokers do not list them")
        time.sleep(0.2)
    return sizes


def check_cluster(settings: Settings) -> CheckResult:
    """Return what `spanferry check` can learn about the cluster without changing it."""
    cluster = Cluster(settings.service.kafka)
    answer = f"the brokers at {cluster.brokers} answer"
    try:
        topics = find_topics(cluster, collector_topics=settings.receivers.kafka.topics)
    except MissingTopicsError:
        return CheckResult([answer], [f"that serve may create the topics {cluster.prefix}.*"])
    except (StateError, UnavailableError) as error:
        return CheckResult(problem=str(error))
    return CheckResult(
        [answer, f"the topics exist, with {topics.partitions} partitions"], ["the right to write to them"]
    )
