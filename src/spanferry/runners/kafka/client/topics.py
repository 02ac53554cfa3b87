"""The topics: their names, how they are made, and which partition a key belongs to."""

import time
from collections.abc import Iterable
from zlib import crc32

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic
from msgspec import Struct

from spanferry.errors import StateError
from spanferry.runners.kafka.client.cluster import PATIENCE, Cluster

_HOUR = 3_600_000


def _kept_for(hours: int) -> dict[str, str]:
    """Kafka deletes whole segments, so a record lasts up to `segment.ms` longer."""
    return {"cleanup.policy": "delete", "retention.ms": str(hours * _HOUR), "segment.ms": str(_HOUR)}


_COMPACTED = {"cleanup.policy": "compact", "segment.ms": str(_HOUR)}
_CONFIGS = {
    "spans": _kept_for(24),
    "assembly": _kept_for(7 * 24),
    "calls": _kept_for(7 * 24),
    "events": _kept_for(7 * 24),
    "progress": _COMPACTED,
    "dead": _COMPACTED,
}


class NotSetUpError(StateError):
    """Some of spanferry's own topics do not exist."""


class Topics(Struct, frozen=True):
    spans: str
    assembly: str
    calls: str
    events: str
    progress: str
    dead: str
    partitions: int

    def partition_of(self, key: str) -> int:
        """Part of the stored format: with another function, sessions would open a second time."""
        return crc32(key.encode(errors="surrogatepass")) % self.partitions


def find_topics(cluster: Cluster, *, create: int | None = None, foreign: Iterable[str] = ()) -> Topics:
    """`create` is the number of partitions for a new set of topics. The `foreign` ones must exist too."""
    admin = cluster.admin()
    names = {role: f"{cluster.prefix}.{role}" for role in _CONFIGS}
    sizes = _partition_counts(cluster, admin)
    if absent := sorted(set(foreign) - sizes.keys()):
        raise StateError(f"Kafka has no topic {', '.join(absent)}, which receivers.kafka names")
    if missing := {name: _CONFIGS[role] for role, name in names.items() if name not in sizes}:
        if create is None:
            raise NotSetUpError(f"Kafka has no topic {', '.join(missing)}: check service.kafka.topic_prefix")
        count = next((sizes[name] for name in names.values() if name in sizes), create)
        sizes = _create(cluster, admin, missing, count)
    if len({sizes[name] for name in names.values()}) > 1:
        found = ", ".join(f"{name} has {sizes[name]}" for name in names.values())
        raise StateError(f"spanferry's topics need the same number of partitions, but {found}")
    return Topics(**names, partitions=sizes[names["spans"]])


def _partition_counts(cluster: Cluster, admin: AdminClient) -> dict[str, int]:
    try:  # asking for one topic by name could create it, with the broker's defaults
        topics = admin.list_topics(timeout=PATIENCE).topics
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
    for outcome in admin.create_topics(wanted, request_timeout=PATIENCE).values():
        try:
            outcome.result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # another copy was quicker
                raise refusal(error.args[0].str().rstrip(".")) from None
    deadline = time.monotonic() + PATIENCE
    while not (sizes := _partition_counts(cluster, admin)).keys() >= configs.keys():
        if time.monotonic() > deadline:
            raise refusal("the brokers do not list them")
        time.sleep(0.2)
    return sizes
