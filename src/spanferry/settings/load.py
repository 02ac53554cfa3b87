"""Loads the settings. An argument overrides the environment, which overrides the file."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import astuple, replace

from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import log
from spanferry.errors import SettingsError
from spanferry.settings.checks import Problems, check_exporter, check_settings
from spanferry.settings.exporters import DestinationTable, ExporterSettings
from spanferry.settings.locations import KeyLocations, KeyPath
from spanferry.settings.schema import Settings
from spanferry.settings.sections import MissingReferenceError, SectionBuilder, Verbatim
from spanferry.settings.suggestions import suggest
from spanferry.settings.values import Secret

VARIABLES = {
    "SPANFERRY_CONTENT": ("processors", "privacy", "content"),
    "SPANFERRY_HASH_KEY": ("processors", "privacy", "hash_key"),
    "SPANFERRY_STATE_DIR": ("service", "state_dir"),
    "SPANFERRY_FLUSH_ON_SIGTERM": ("service", "flush_on_sigterm"),
    "SPANFERRY_BEARER_TOKEN": ("receivers", "otlp", "bearer_token"),
}


def load_settings(
    destinations: DestinationTable,
    *,
    config: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    to: str | Sequence[str] | None = None,
    content: str | None = None,
    state_dir: str | os.PathLike[str] | None = None,
    grpc: str | None = None,
    http: str | None = None,
    admin: str | None = None,
    kafka: str | None = None,
    environ: Mapping[str, str] = os.environ,
    as_flags: bool = False,
) -> Settings:
    """Return the settings, or raise `SettingsError` for an unknown key or a bad value.

    The error is one line that gives the location. With `as_flags`, it shows an argument as a flag.
    """

    def shown_as(argument: str) -> str:
        return f"--{argument.replace('_', '-')}" if as_flags else argument

    loader = _SettingsLoader(
        destinations, environ.get("SPANFERRY_CONFIG") if config is None else config, environ
    )
    for variable, path in VARIABLES.items():
        loader.override(path, environ.get(variable), variable)
    loader.override(VARIABLES["SPANFERRY_CONTENT"], content, shown_as("content"))
    loader.override(VARIABLES["SPANFERRY_STATE_DIR"], state_dir, shown_as("state_dir"))
    loader.override(("receivers", "otlp", "protocols", "grpc", "endpoint"), grpc, shown_as("grpc"))
    loader.override(("receivers", "otlp", "protocols", "http", "endpoint"), http, shown_as("http"))
    loader.override(("service", "admin", "endpoint"), admin, shown_as("admin"))
    loader.override(("service", "kafka", "brokers"), kafka, shown_as("kafka"))
    if to:
        loader.select(to if isinstance(to, str) else ",".join(to), shown_as("to"))
    else:
        loader.select(environ.get("SPANFERRY_TO", ""), "SPANFERRY_TO")
    return loader.finish()


def default_state_dir() -> Path:
    from platformdirs import user_state_path

    return user_state_path("spanferry", appauthor=False)


def own_credentials(settings: Settings) -> list[str]:
    """Return the secrets in the settings, which must reach no payload."""
    secrets = [settings.receivers.otlp.bearer_token, settings.processors.privacy.hash_key]
    secrets += [value for exporter in settings.exporters.values() for value in astuple(exporter)]
    client = settings.service.kafka.client
    secrets += [
        client[key] for key in client if key.endswith(("password", "secret", "passphrase", "key.pem"))
    ]
    return [secret.reveal() for secret in secrets if isinstance(secret, Secret)]


class _SettingsLoader:
    """A loader holds the file's data while variables and arguments override it."""

    def __init__(self, destinations: DestinationTable, config: Any, environ: Mapping[str, str]) -> None:
        self._destinations = destinations
        self._environ = environ
        self._locations = KeyLocations()
        self._builder = SectionBuilder(self._locations, environ)
        if config and not isinstance(config, Mapping):
            from spanferry.settings.yaml_file import read_yaml

            config = read_yaml(os.fspath(config), self._locations)
        self._data = self._builder.mapping(config or None, ())
        self._selected: dict[str, str] = {}  # exporter -> the base URL given with it, if any

    def override(self, path: KeyPath, value: str | os.PathLike[str] | None, source: str) -> None:
        if value is not None and (text := os.fspath(value).strip()):
            self._section(path[:-1])[path[-1]] = Verbatim(text)
            self._locations.overrides[path] = source

    def select(self, names: str, source: str) -> None:
        exporters = self._section(("exporters",))
        named = [name for name in exporters if "/" in name]
        for destination in filter(str.strip, names.split(",")):
            name, equals, url = (part.strip() for part in destination.partition("="))
            if name not in exporters:
                problem = _name_problem(name, self._destinations, exporters)
                if not problem and named and "/" in name and not url:
                    problem = f"the settings have no exporter {name}; {suggest(name, exporters)}"
                if problem:
                    raise SettingsError(printable(f"{source}: {problem}"))
            if equals and not url:
                raise SettingsError(f"{source}: {name}= lacks its URL")
            if self._selected.setdefault(name, url) != url:
                raise SettingsError(f"{source}: {name} is given twice; call the second {name}/other")
            self._section(("exporters", name))
            self.override(("exporters", name, "endpoint"), url, f"{source} {name}")

    def finish(self) -> Settings:
        settings = self._builder.section(self._data | {"exporters": None}, Settings, ())
        exporters = {}
        for name in list(self._section(("exporters",))):
            try:
                exporters[name] = self._exporter(name)
            except MissingReferenceError:
                if self._is_selected(name):
                    raise
        service = settings.service
        if service.state_dir:
            service = replace(service, state_dir=os.path.expanduser(service.state_dir))  # noqa: PTH111
        exporters = {name: exporters[name] for name in self._selected or exporters}
        settings = replace(settings, exporters=exporters, service=service)
        self._raise_first(check_settings(settings, self._destinations), ())
        return settings

    def _exporter(self, name: str) -> ExporterSettings:
        path = ("exporters", name)
        if problem := _name_problem(name, self._destinations):
            raise self._locations.error(path, problem)
        spec = self._destinations[name.partition("/")[0]]
        data = self._section(path)
        for variable, key in spec.variables.items():
            # A named exporter's own key may be another account's, so the general one only fills a gap.
            if name == spec.name or key not in data:
                self.override((*path, key), self._environ.get(variable), variable)
        data = self._section(path)  # each override has replaced it with a copy
        for key in data.keys() & spec.secret_fields:
            try:
                data[key] = self._builder.value(data[key], Secret, (*path, key))
            except MissingReferenceError as error:  # only sending needs the key
                data[key] = None
                if self._is_selected(name):
                    log.warning("%s", error)
        exporter: ExporterSettings = self._builder.section(data, spec.settings_type, path)
        self._raise_first(check_exporter(exporter, spec), path)
        return exporter

    def _is_selected(self, exporter: str) -> bool:
        return not self._selected or exporter in self._selected

    def _section(self, path: KeyPath) -> dict[str, Any]:
        """Return the mapping at a path, copied so that the caller's own stays as it was."""
        section = self._data
        for depth, key in enumerate(path, 1):
            section[key] = self._builder.mapping(section.get(key), path[:depth])
            section = section[key]
        return section

    def _raise_first(self, problems: Problems, under: KeyPath) -> None:
        for path, problem in problems:
            if problem:
                raise self._locations.error((*under, *path), problem)


def _name_problem(name: str, destinations: DestinationTable, exporters: Iterable[str] = ()) -> str | None:
    kind, slash, label = name.partition("/")
    if "://" in name:
        return "expected DEST or DEST=BASE_URL, such as cylestio-local=http://127.0.0.1:8000"
    if kind not in destinations:
        return (
            f"unknown destination {kind[:20]!r}; {suggest(kind, dict.fromkeys([*exporters, *destinations]))}"
        )
    if slash and not re.fullmatch(r"(?a)\w[\w.-]{0,63}", label):
        return f"the name after {kind}/ may hold up to 64 letters, digits, '.', '_' and '-'"
    return None
