"""The whole settings file."""

from typing import Literal

from spanferry.settings.exporters import ExporterSettings
from spanferry.settings.kafka import KafkaReceiver, KafkaSettings
from spanferry.settings.processors import Processors
from spanferry.settings.receivers import OtlpReceiver
from spanferry.settings.values import Seconds, Section


class Receivers(Section, frozen=True, kw_only=True):
    otlp: OtlpReceiver = OtlpReceiver()
    kafka: KafkaReceiver = KafkaReceiver()


class AdminSettings(Section, frozen=True, kw_only=True):
    endpoint: str = "127.0.0.1:13133"  # or "off"
    allowed_hosts: tuple[str, ...] = ()  # Host headers to answer, beside the endpoint's own


class LogSettings(Section, frozen=True, kw_only=True):
    level: Literal["debug", "info", "warning", "error"] = "info"
    encoding: Literal["console", "json"] = "console"


class Service(Section, frozen=True, kw_only=True):
    state_dir: str | None = None  # commands default to the user's state folder, the exporter to memory
    shutdown_timeout: Seconds = 10.0
    flush_on_sigterm: bool = True  # for the exporter
    admin: AdminSettings = AdminSettings()
    logs: LogSettings = LogSettings()
    kafka: KafkaSettings = KafkaSettings()


class Settings(Section, frozen=True, kw_only=True):
    receivers: Receivers = Receivers()
    processors: Processors = Processors()
    exporters: dict[str, ExporterSettings] = {}
    service: Service = Service()
