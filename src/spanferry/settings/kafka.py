"""These are the settings for running on Kafka, and for reading a Collector's topics."""

from typing import Literal

from spanferry.settings.values import Count, Secret, Section


class KafkaSettings(Section, frozen=True, kw_only=True):
    """These settings name the Kafka cluster and the topics in which replicas keep their state."""

    brokers: tuple[str, ...] = ()  # with none, it runs on one machine with a state folder
    topic_prefix: str = "spanferry"
    partitions: Count = 12
    client: dict[str, Secret] = {}  # librdkafka's own settings, such as sasl.password


class CollectorTopics(Section, frozen=True, kw_only=True):
    """These are the topics to which a Collector writes one signal, and their encoding."""

    topics: tuple[str, ...] = ()
    encoding: Literal["otlp_proto", "otlp_json"] = "otlp_proto"


class KafkaReceiverSettings(Section, frozen=True, kw_only=True):
    """These settings say from which of a Collector's topics traces and logs are read."""

    traces: CollectorTopics = CollectorTopics()
    logs: CollectorTopics = CollectorTopics()

    @property
    def topics(self) -> tuple[str, ...]:
        return self.traces.topics + self.logs.topics
