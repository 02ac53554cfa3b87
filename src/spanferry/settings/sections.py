"""Builds sections from mappings, lists and text, by the types of their fields."""

import os
import re
from collections.abc import Iterator, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, Union, get_args, get_origin

from msgspec import Meta
from msgspec.structs import fields

from spanferry.errors import SettingsError
from spanferry.settings.locations import KeyLocations, KeyPath
from spanferry.settings.references import UnresolvedReferenceError, expand
from spanferry.settings.scalars import read_scalar
from spanferry.settings.suggestions import advice_for_collector_key, nearest, suggest
from spanferry.settings.values import Secret, Section

SectionT = TypeVar("SectionT", bound=Section)

_LISTENERS = ("grpc", "http", "admin")


class Verbatim(NamedTuple):
    """This is text from an argument or a variable, in which `${` is not expanded."""

    text: str


class MissingReferenceError(SettingsError):
    """A value refers to a variable or a file that is not there."""


class SectionBuilder:
    """A builder turns plain data into typed sections, and raises `SettingsError` at the first mistake."""

    def __init__(self, locations: KeyLocations, environ: Mapping[str, str]) -> None:
        self._locations = locations
        self._environ = environ

    def section(self, data: Any, kind: type[SectionT], path: KeyPath) -> SectionT:
        data = self.mapping(data, path)
        known = {field.encode_name: field for field in fields(kind)}
        for key in data:
            if key not in known:
                raise self._unknown_key_error(key, kind, path)
        values = {}
        for key, field in known.items():
            if (value := self.value(data.get(key), field.type, (*path, key))) is not None:
                values[field.name] = value
            elif field.required:
                raise self._locations.error(path, f"needs {key}")
        return kind(**values)

    def mapping(self, data: Any, path: KeyPath) -> dict[str, Any]:
        if data is None:
            return {}
        if path and (data is False or data == "off"):
            if path[-1] not in _LISTENERS:
                raise self._locations.error(path, "cannot be off; leave it out instead")
            return {"endpoint": "off"}
        if not isinstance(data, Mapping):
            raise self._locations.error(path, "expected lines of `key: value`, with a space after each colon")
        return {str(key): value for key, value in data.items()}

    def value(self, data: Any, annotation: Any, path: KeyPath) -> Any:
        """Return the typed value, or None if it was left empty and so keeps its default."""
        if data is None:
            return None
        kind, meta = unwrap(annotation)
        if is_section(kind):
            return self.section(data, kind, path)
        if get_origin(kind) is dict:
            items = self.mapping(data, path).items()
            entries = {key: self.value(item, get_args(kind)[1], (*path, key)) for key, item in items}
            return {key: entry for key, entry in entries.items() if entry is not None}
        if get_origin(kind) is tuple:
            if isinstance(data, Verbatim) or not isinstance(data, list | tuple):
                data = [Verbatim(part.strip()) for part in self._text(data, path).split(",")]
            members = (self.value(item, get_args(kind)[0], path) for item in data)
            return tuple(member for member in members if member is not None)
        text = self._text(data, path)
        try:
            return read_scalar(text, kind, meta) if text.strip() else None
        except ValueError as error:
            raise self._locations.error(path, str(error)) from None

    def _text(self, data: Any, path: KeyPath) -> str:
        if isinstance(data, Verbatim):
            return data.text
        if isinstance(data, Secret):
            return data.reveal()
        if isinstance(data, bool):
            return "off" if path[-1] == "endpoint" and not data else str(data).lower()
        if isinstance(data, int | float | os.PathLike):
            return str(data)
        if not isinstance(data, str):
            raise self._locations.error(path, "expected a single value; quote one that starts with [ or {")
        try:
            return expand(data, self._environ)
        except UnresolvedReferenceError as error:
            raise MissingReferenceError(*self._locations.error(path, str(error)).args) from None
        except ValueError as error:
            raise self._locations.error(path, str(error)) from None

    def _unknown_key_error(self, key: str, kind: type[Section], path: KeyPath) -> SettingsError:
        # `{api_key:abc}`, without its space, is one key that holds a secret.
        name = re.split(r"(?<=\w)[:= ]", key)[0][:40]
        here = (*path, name)
        if line := self._locations.lines.get((*path, key)):
            self._locations.lines[here] = line
        valid = kind.__struct_encode_fields__
        if name in valid:
            return self._locations.error(here, "needs a colon and a space before its value")
        if advice := advice_for_collector_key(here):
            return self._locations.error(here, f"a Collector's key that does not apply; {advice}")
        nested = [".".join((*path, *inner)) for inner in key_paths(kind) if inner[-1] == name]
        advice = f"did you mean {nested[0]}?" if nested and not nearest(name, valid) else suggest(name, valid)
        return self._locations.error(here, f"unknown key; {advice}")


def unwrap(annotation: Any) -> tuple[Any, Meta | None]:
    """Return a field's type without `| None`, and its constraints."""
    if get_origin(annotation) in (Union, UnionType):
        (annotation,) = (member for member in get_args(annotation) if member is not NoneType)
    if get_origin(annotation) is Annotated:
        kind, meta = get_args(annotation)
        return kind, meta
    return annotation, None


def is_section(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Section)


def key_paths(section: type[Section]) -> Iterator[KeyPath]:
    for field in fields(section):
        yield (field.encode_name,)
        kind, _ = unwrap(field.type)
        if is_section(kind):
            yield from ((field.encode_name, *rest) for rest in key_paths(kind))
