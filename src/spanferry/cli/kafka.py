"""The commands' way into the Kafka extra, which is loaded only when brokers are set."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from spanferry.errors import SettingsError
from spanferry.model.payloads import Probe
from spanferry.report.ledger import Ledger
from spanferry.settings.schema import Settings

if TYPE_CHECKING:
    from spanferry.pipeline.live import Pipeline
    from spanferry.pipeline.outlets import CallWatcher
    from spanferry.state.queues import StoredQueues


def kafka_pipeline(settings: Settings, ledger: Ledger, on_call: "CallWatcher") -> "Pipeline":
    _require_extra()
    from spanferry.kafka.pipeline import KafkaPipeline

    return KafkaPipeline(settings, ledger, on_call=on_call)


def kafka_queues(settings: Settings) -> "StoredQueues":
    _require_extra()
    from spanferry.kafka.backlog import KafkaBacklog

    return KafkaBacklog(settings.service.kafka)


def kafka_probe(settings: Settings) -> Probe:
    _require_extra()
    from spanferry.kafka.probe import probe_cluster

    return probe_cluster(settings)


def _require_extra() -> None:
    if find_spec("confluent_kafka") is None:
        raise SettingsError("Kafka needs an extra: pip install 'spanferry[kafka]'")
