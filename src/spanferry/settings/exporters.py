"""Defines the `exporters` section, and what a type of destination must provide.

An exporter's key is its type, or `type/name` where there are several of one type.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from msgspec import Struct

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Client, Renderer
from spanferry.settings.sending import SendingSettings
from spanferry.settings.values import Section


class ClientTls(Section, frozen=True, kw_only=True):
    """These settings say which certificate authorities an exporter trusts."""

    ca_file: str | None = None


class ExporterSettings(SendingSettings, frozen=True, kw_only=True):
    """These are the settings that every exporter has. Each destination adds its own in a subclass."""

    endpoint: str
    services: tuple[str, ...] = ()  # take only these services; empty takes all
    tls: ClientTls = ClientTls()


_Settings = TypeVar("_Settings", bound=ExporterSettings)


class DefaultView(NamedTuple):
    """A default view is how far back a destination's pages show calls, unless they are asked for more."""

    days: int
    hint: str  # for a user who sends older calls


class DestinationSpec(Struct, Generic[_Settings], frozen=True, kw_only=True):
    """A spec is all that the rest of spanferry knows about one type of destination.

    Both factories are given the exporter's name, such as `cylestio/team-a`, and its settings.
    """

    name: str  # as in `--to NAME`
    settings_type: type[_Settings]
    make_renderer: Callable[[str, _Settings, Diagnostics], Renderer]  # needs no key, and does no I/O
    make_client: Callable[[str, _Settings, Diagnostics], Client]  # opens no connection
    variables: Mapping[str, str] = {}  # environment variable -> the field that it sets
    secret_fields: tuple[str, ...] = ()  # credentials, which may be missing until something is sent
    # Yields the name of a field, and what is wrong with it or None.
    validate: Callable[[_Settings], Iterable[tuple[str, str | None]]] = lambda _: ()
    needs_content: bool = False  # it stores nothing under `content: none`
    default_view: DefaultView | None = None


DestinationTable = Mapping[str, DestinationSpec[Any]]  # by name
