"""Reads a YAML file as mappings, lists and text.

Scalars stay text, because the setting knows its type and YAML only guesses: it would read `off` as
false and the key `0123` as 83.
"""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from spanferry.diagnostics.formatting import printable
from spanferry.errors import SettingsError
from spanferry.settings.locations import KeyLocations, KeyPath

_MAX_BYTES = 1024 * 1024
_MAX_DEPTH = 12
_MAX_VALUES = 100_000  # aliases can multiply a small file
_NULL = "tag:yaml.org,2002:null"
_MERGE = "tag:yaml.org,2002:merge"


def read_yaml(file: str, locations: KeyLocations) -> Any:
    text = _read_text(file)
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(file, text, error) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise SettingsError(printable(f"{file}:{line}: not valid YAML: a control character")) from None
    except RecursionError:
        raise SettingsError(printable(f"{file}: nested too deeply")) from None
    locations.lines[()] = file
    return None if root is None else _NodeConverter(file, locations).convert(root, ())


def _read_text(file: str) -> str:
    try:
        with Path(file).expanduser().open("rb") as stream:
            data = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(printable(f"{file}: cannot read the settings file: {error.strerror}")) from None
    if len(data) > _MAX_BYTES:
        raise SettingsError(printable(f"{file}: over 1 MiB, which is too large for a settings file"))
    # YAML marks its encoding as JSON does. A legacy code page does no harm in a comment, and is refused
    # in a value. DOS ends a file with Ctrl-Z.
    return data.decode(json.detect_encoding(data), errors="replace").rstrip("\x1a")


def _syntax_error(file: str, text: str, error: yaml.MarkedYAMLError) -> SettingsError:
    mark = error.problem_mark
    if mark is None or mark.index >= len(text) or "simple key" in (error.context or ""):
        mark = error.context_mark or mark
    # The parser quotes what it found, which may be part of a secret.
    problem = re.split(r",? but (?:found|got)|(?<=alias) |(?<=handle) ", error.problem or "")[0]
    if "'\\t'" in problem:
        problem = "a tab; indent with spaces"
    elif "single document" in (error.context or ""):
        problem = "a second document"
    line = mark.line + 1 if mark else 1
    if "\xa0" in "".join(text.splitlines()[max(line - 2, 0) : line]):  # as pasted from a web page
        problem += "; look for a no-break space, here or in the line above"
    return SettingsError(printable(f"{file}:{line}: not valid YAML: {problem}"))


class _NodeConverter:
    def __init__(self, file: str, locations: KeyLocations) -> None:
        self._file = file
        self._locations = locations
        self._values = 0

    def convert(self, node: yaml.Node, path: KeyPath, depth: int = 0) -> Any:
        self._values += 1
        if depth > _MAX_DEPTH or self._values > _MAX_VALUES:
            raise self._locations.error(path[:3], "nested too deeply, or an alias repeats itself")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, path, depth + 1) for item in node.value]
        if "\ufffd" in node.value:
            raise self._locations.error(path, "not valid UTF-8; save the file as UTF-8")
        return None if node.tag == _NULL else node.value

    def _mapping(self, node: yaml.MappingNode, path: KeyPath, depth: int) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        for key, value in node.value:
            if key.tag == _MERGE:
                for base in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(base, yaml.MappingNode):
                        raise self._locations.error(path, "<< needs a mapping")
                    inherited = self.convert(base, path, depth) | inherited
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._locations.error(
                    path, "expected a name as the key; quote a value that starts with {"
                )
            if key.tag != _MERGE:
                here = (*path, key.value)
                first = self._locations.lines.get(here)
                self._locations.lines[here] = f"{self._file}:{key.start_mark.line + 1}"
                if key.value in own:
                    raise self._locations.error(here, f"given twice; the first is at {first}")
                own[key.value] = self.convert(value, here, depth)
        return inherited | own
