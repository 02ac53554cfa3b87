"""Defines the top level of the settings file, and its `service` section."""

from typing import Literal

from spanferry.settings.exporters import ExporterSettings
from spanferry.settings.kafka import KafkaSettings
from spanferry.settings.processors import ProcessorSettings
from spanferry.settings.receivers import ReceiverSettings
from spanferry.settings.values import Seconds, Section


class AdminSettings(Section, frozen=True, kw_only=True):
    """These settings say where the status page, health checks and metrics are served."""

    endpoint: str = "127.0.0.1:13133"  # or "off"
    allowed_hosts: tuple[str, ...] = ()  # Host headers to answer, beside the endpoint's own


class LogSettings(Section, frozen=True, kw_only=True):
    """These settings are the level and the format of the log."""

    level: Literal["debug", "info", "warning", "error"] = "info"
    encoding: Literal["console", "json"] = "console"


class ServiceSettings(Section, frozen=True, kw_only=True):
    """The `service` section, which says how the process runs and where it keeps its state."""

    state_dir: str | None = None  # commands default to the user's state folder, the exporter to memory
    shutdown_timeout: Seconds = 10.0
    flush_on_sigterm: bool = True  # for the exporter
    admin: AdminSettings = AdminSettings()
    logs: LogSettings = LogSettings()
    kafka: KafkaSettings = KafkaSettings()


class Settings(Section, frozen=True, kw_only=True):
    """These are all the settings, in the shape of the settings file."""

    receivers: ReceiverSettings = ReceiverSettings()
    processors: ProcessorSettings = ProcessorSettings()
    exporters: dict[str, ExporterSettings] = {}
    service: ServiceSettings = ServiceSettings()
