"""The kinds of value that settings have."""

from typing import Annotated

from msgspec import Meta, Struct

Seconds = Annotated[float, Meta(ge=0, extra={"unit": "duration"})]  # written as 30s, 10m or 250ms
Bytes = Annotated[int, Meta(gt=0, extra={"unit": "size"})]  # written as 64MiB or 1GB
Count = Annotated[int, Meta(gt=0)]

MIB = 1024 * 1024


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A mapping of the settings file. Its field names are the file's keys."""


class Secret:
    """A credential. It shows itself only through `reveal`."""

    __slots__ = ("_value",)

    def __init__(self, value: str) -> None:
        self._value = value

    def reveal(self) -> str:
        return self._value

    def __repr__(self) -> str:
        return "Secret(...)"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Secret) and other._value == self._value

    def __hash__(self) -> int:
        return hash(self._value)


def split_address(address: str) -> tuple[str, int]:
    """The host and port of `HOST:PORT` or `[IPv6]:PORT`."""
    host, _, port = address.rpartition(":")
    return host.strip("[]"), int(port)
