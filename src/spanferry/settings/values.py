"""These are the types that the fields of settings have."""

from typing import Annotated

from msgspec import Meta, Struct

Seconds = Annotated[float, Meta(ge=0, extra={"unit": "duration"})]  # written as 30s, 10m or 250ms
Bytes = Annotated[int, Meta(gt=0, extra={"unit": "size"})]  # written as 64MiB or 1GB
Count = Annotated[int, Meta(gt=0)]

MIB = 1024 * 1024


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A section is one mapping of the settings file. Its field names are the file's keys."""


class Secret:
    """A secret is a credential, whose text only `reveal` returns."""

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
