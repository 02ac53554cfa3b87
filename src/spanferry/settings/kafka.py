"""Settings for running on Kafka, and for reading a Collector's topics."""

from typing import Literal

from spanferry.settings.values import Count, Secret, Section


class KafkaSettings(Section, frozen=True, kw_only=True):
    brokers: tuple[str, ...] = ()  # empty: one machine, with a state folder
    topic_prefix: str = "spanferry"
    partitions: Count = 12
    client: dict[str, Secret] = {}  # librdkafka's own settings, such as sasl.password


class CollectorTopics(Section, frozen=True, kw_only=True):
    topics: tuple[str, ...] = ()
    encoding: Literal["otlp_proto", "otlp_json"] = "otlp_proto"


class KafkaReceiver(Section, frozen=True, kw_only=True):
    traces: CollectorTopics = CollectorTopics()
    logs: CollectorTopics = CollectorTopics()

    @property
    def topics(self) -> tuple[str, ...]:
        return self.traces.topics + self.logs.topics
