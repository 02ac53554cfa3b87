"""The commands' entry points to the Kafka runner, which is imported only when brokers are set."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import SettingsError
from spanferry.model.payloads import CheckResult
from spanferry.settings.schema import Settings

if TYPE_CHECKING:
    from spanferry.runners.local.pipeline import Pipeline
    from spanferry.storage.stored_queues import StoredQueues
    from spanferry.translation.sessions.stage import CallWatcher


def kafka_pipeline(settings: Settings, diagnostics: Diagnostics, on_call: "CallWatcher") -> "Pipeline":
    _require_extra()
    from spanferry.runners.kafka.pipeline import KafkaPipeline

    return KafkaPipeline(settings, diagnostics, on_call=on_call)


def kafka_queues(settings: Settings) -> "StoredQueues":
    _require_extra()
    from spanferry.runners.kafka.queue_commands import TopicQueues

    return TopicQueues(settings.service.kafka)


def check_kafka(settings: Settings) -> CheckResult:
    _require_extra()
    from spanferry.runners.kafka.client.topics import check_cluster

    return check_cluster(settings)


def _require_extra() -> None:
    if find_spec("confluent_kafka") is None:
        raise SettingsError("Kafka needs an extra: pip install 'spanferry[kafka]'")
