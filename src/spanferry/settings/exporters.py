"""The `exporters` section. A key is a type, or `type/name` where there are several of one type."""

from typing import Literal

from spanferry.settings.sending import Sending
from spanferry.settings.values import Seconds, Secret, Section


class ClientTls(Section, frozen=True, kw_only=True):
    ca_file: str | None = None


class ExporterSettings(Sending, frozen=True, kw_only=True):
    endpoint: str
    services: tuple[str, ...] = ()  # take only these services; empty takes all
    timeout: Seconds = 30.0
    tls: ClientTls = ClientTls()


class CylestioSettings(ExporterSettings, frozen=True, kw_only=True):
    endpoint: str = "https://api.cylestio.com"
    access_key: Secret | None = None
    auth_url: str = "https://api.descope.com"
    auth_project_id: str = "P2zF0Fh3eZsfOBM2cqh03EPfa6G4"  # public


class CylestioLocalSettings(ExporterSettings, frozen=True, kw_only=True):
    endpoint: str = "http://127.0.0.1:8000"
    vocabulary: Literal["cloud", "guide"] = "cloud"


class BoltFoundrySettings(ExporterSettings, frozen=True, kw_only=True):
    endpoint: str = "https://boltfoundry.com"
    api_key: Secret | None = None


EXPORTER_TYPES: dict[str, type[CylestioSettings | CylestioLocalSettings | BoltFoundrySettings]] = {
    "cylestio": CylestioSettings,
    "cylestio-local": CylestioLocalSettings,
    "boltfoundry": BoltFoundrySettings,
}
