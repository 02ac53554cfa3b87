"""Defines the settings of a `cylestio` exporter."""

from spanferry.settings.exporters import ExporterSettings
from spanferry.settings.values import Secret


class CylestioSettings(ExporterSettings, frozen=True, kw_only=True):
    """These settings are the cloud's address, the access key, and the service that gives tokens for it."""

    endpoint: str = "https://api.cylestio.com"
    access_key: Secret | None = None
    auth_url: str = "https://api.descope.com"
    auth_project_id: str = "P2zF0Fh3eZsfOBM2cqh03EPfa6G4"  # public
