"""Puts the settings together: an argument beats the environment, which beats the file."""

import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import astuple, replace

from spanferry.errors import SettingsError
from spanferry.settings.checks import Findings, check_exporter, check_settings
from spanferry.settings.exporters import DestinationTable, ExporterSettings
from spanferry.settings.places import KeyPath, Places, one_line, suggest
from spanferry.settings.schema import Settings
from spanferry.settings.sections import MissingReferenceError, SectionBuilder, Verbatim
from spanferry.settings.values import Secret

log = logging.getLogger("spanferry")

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
    """Raises SettingsError, in one line that gives the place, for an unknown key or a bad value.

    With `as_flags`, that line spells an argument as the command line does.
    """

    def spelled(argument: str) -> str:
        return f"--{argument.replace('_', '-')}" if as_flags else argument

    draft = _Draft(destinations, environ.get("SPANFERRY_CONFIG") if config is None else config, environ)
    for variable, path in VARIABLES.items():
        draft.override(path, environ.get(variable), variable)
    draft.override(VARIABLES["SPANFERRY_CONTENT"], content, spelled("content"))
    draft.override(VARIABLES["SPANFERRY_STATE_DIR"], state_dir, spelled("state_dir"))
    draft.override(("receivers", "otlp", "protocols", "grpc", "endpoint"), grpc, spelled("grpc"))
    draft.override(("receivers", "otlp", "protocols", "http", "endpoint"), http, spelled("http"))
    draft.override(("service", "admin", "endpoint"), admin, spelled("admin"))
    draft.override(("service", "kafka", "brokers"), kafka, spelled("kafka"))
    if to:
        draft.select(to if isinstance(to, str) else ",".join(to), spelled("to"))
    else:
        draft.select(environ.get("SPANFERRY_TO", ""), "SPANFERRY_TO")
    return draft.finish()


def default_state_dir() -> Path:
    from platformdirs import user_state_path

    return user_state_path("spanferry", appauthor=False)


def own_credentials(settings: Settings) -> list[str]:
    """The secrets in the settings, which must reach no payload."""
    secrets = [settings.receivers.otlp.bearer_token, settings.processors.privacy.hash_key]
    secrets += [value for exporter in settings.exporters.values() for value in astuple(exporter)]
    client = settings.service.kafka.client
    secrets += [
        client[key] for key in client if key.endswith(("password", "secret", "passphrase", "key.pem"))
    ]
    return [secret.reveal() for secret in secrets if isinstance(secret, Secret)]


class _Draft:
    """The file's data, while variables and arguments are laid over it."""

    def __init__(self, destinations: DestinationTable, config: Any, environ: Mapping[str, str]) -> None:
        self._destinations = destinations
        self._environ = environ
        self._places = Places()
        self._reader = SectionBuilder(self._places, environ)
        if config and not isinstance(config, Mapping):
            from spanferry.settings.document import read_document

            config = read_document(os.fspath(config), self._places)
        self._data = self._reader.mapping(config or None, ())
        self._selected: dict[str, str] = {}  # exporter -> the base URL given with it, if any

    def override(self, path: KeyPath, value: str | os.PathLike[str] | None, source: str) -> None:
        if value is not None and (text := os.fspath(value).strip()):
            self._section(path[:-1])[path[-1]] = Verbatim(text)
            self._places.overrides[path] = source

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
                    raise SettingsError(one_line(f"{source}: {problem}"))
            if equals and not url:
                raise SettingsError(f"{source}: {name}= lacks its URL")
            if self._selected.setdefault(name, url) != url:
                raise SettingsError(f"{source}: {name} is given twice; call the second {name}/other")
            self._section(("exporters", name))
            self.override(("exporters", name, "endpoint"), url, f"{source} {name}")

    def finish(self) -> Settings:
        settings = self._reader.section(self._data | {"exporters": None}, Settings, ())
        exporters = {}
        for name in list(self._section(("exporters",))):
            try:
                exporters[name] = self._exporter(name)
            except MissingReferenceError:
                if self._is_on(name):
                    raise
        service = settings.service
        if service.state_dir:
            service = replace(service, state_dir=os.path.expanduser(service.state_dir))  # noqa: PTH111
        exporters = {name: exporters[name] for name in self._selected or exporters}
        settings = replace(settings, exporters=exporters, service=service)
        self._refuse(check_settings(settings, self._destinations), ())
        return settings

    def _exporter(self, name: str) -> ExporterSettings:
        path = ("exporters", name)
        if problem := _name_problem(name, self._destinations):
            raise self._places.error(path, problem)
        spec = self._destinations[name.partition("/")[0]]
        data = self._section(path)
        for variable, key in spec.variables.items():
            # A named exporter's own key may be another account's, so the general one only fills a gap.
            if name == spec.name or key not in data:
                self.override((*path, key), self._environ.get(variable), variable)
        data = self._section(path)  # each override has replaced it with a copy
        for key in data.keys() & spec.secret_fields:
            try:
                data[key] = self._reader.value(data[key], Secret, (*path, key))
            except MissingReferenceError as error:  # only sending needs the key
                data[key] = None
                if self._is_on(name):
                    log.warning("%s", error)
        exporter: ExporterSettings = self._reader.section(data, spec.settings_type, path)
        self._refuse(check_exporter(exporter, spec), path)
        return exporter

    def _is_on(self, exporter: str) -> bool:
        return not self._selected or exporter in self._selected

    def _section(self, path: KeyPath) -> dict[str, Any]:
        """The mapping at a path, copied so that the caller's own stays as it was."""
        section = self._data
        for depth, key in enumerate(path, 1):
            section[key] = self._reader.mapping(section.get(key), path[:depth])
            section = section[key]
        return section

    def _refuse(self, findings: Findings, under: KeyPath) -> None:
        for path, problem in findings:
            if problem:
                raise self._places.error((*under, *path), problem)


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
