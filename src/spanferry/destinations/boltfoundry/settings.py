"""Defines the settings of a `boltfoundry` exporter."""

from spanferry.settings.exporters import ExporterSettings
from spanferry.settings.values import Secret


class BoltFoundrySettings(ExporterSettings, frozen=True, kw_only=True):
    """These settings are Bolt Foundry's address and API key."""

    endpoint: str = "https://boltfoundry.com"
    api_key: Secret | None = None
