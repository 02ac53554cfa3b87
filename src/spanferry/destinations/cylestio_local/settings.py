"""Defines the settings of a `cylestio-local` exporter."""

from typing import Literal

from spanferry.settings.exporters import ExporterSettings


class CylestioLocalSettings(ExporterSettings, frozen=True, kw_only=True):
    """These settings are the Local Server's address, and which names its events use."""

    endpoint: str = "http://127.0.0.1:8000"
    vocabulary: Literal["cloud", "guide"] = "cloud"
