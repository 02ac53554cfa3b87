"""Reads attributes however a record holds them: as an object, as pairs, nested, or in a column each."""

from collections.abc import Iterator
from typing import Any

from spanferry.errors import InputError
from spanferry.otlp import json
from spanferry.sources.files.fields.values import count_of, parse_structure, text_of
from spanferry.sources.files.records import RawRecord, TableRow, is_list

_TEXTS = ("input.value", "output.value")
_LISTS = ("llm.input_messages", "llm.output_messages", "llm.tools", "llm.prompts")
# These were one attribute of JSON each, which the tool may have parsed.
_DOCUMENTS = (
    *_TEXTS,
    "metadata",
    "parameters",
    ".json_schema",
    ".arguments",
    ".variables",
    ".content",
    ".messages",
    ".system_instructions",
    ".definitions",
    ".call.result",
)


def attributes_in(value: Any) -> RawRecord:
    """Return the attributes in an object or a list of pairs, which a table may have turned into text."""
    return _with_dotted_keys(_as_object(value))


def _as_object(value: Any) -> RawRecord:
    value = parse_structure(value) if isinstance(value, str) else value
    if not is_list(value):
        return value if isinstance(value, dict) else {}
    pairs = [each for each in value if isinstance(each, dict)]
    if any(isinstance(each.get("value"), dict) for each in pairs):  # OTLP's, in which a value names its type
        return dict(json.convert_resource({"attributes": pairs}))
    tuples = (each for each in value if isinstance(each, list) and len(each) == 2)
    return {text_of(key): item for key, item in (*tuples, *((p.get("key"), p.get("value")) for p in pairs))}


def _with_dotted_keys(attributes: RawRecord) -> RawRecord:
    """Undo the nesting of a store that splits keys at their dots. A key with a dot was not split."""
    joined: RawRecord = {}
    for key, value in attributes.items():
        if isinstance(value, dict) and "." not in key and key != "metadata":
            joined.update(_leaves(key, value))
        else:
            joined[key] = value
    return joined


def _leaves(path: str, node: RawRecord) -> Iterator[tuple[str, Any]]:
    for name, value in node.items():
        yield from (
            _leaves(f"{path}.{name}", value) if isinstance(value, dict) else [(f"{path}.{name}", value)]
        )


def attribute_columns(record: RawRecord, prefix: str) -> Iterator[tuple[str, Any]]:
    """Yield the attributes that have a column each, whose name is the prefix and then the key."""
    for column, value in record.items():
        if value is not None and column[: len(prefix)].lower() == prefix:
            key = (column if column.startswith(prefix) else column.lower())[len(prefix) :]
            is_cell = isinstance(record, TableRow) and isinstance(value, str)
            yield from flattened(key, _cell(column, key, value) if is_cell else value)


def _cell(column: str, key: str, text: str) -> Any:
    """Read a cell. pandas writes a structure as Python prints it, and 7 as 7.0 if the column has gaps."""
    if key in _TEXTS:
        return text
    if key in _LISTS or text.startswith(("{'", "[{'", "['")):
        if (structure := parse_structure(text)) is None and key in _LISTS:
            raise InputError(f"the cell {column} is broken or cut short")
        return text if structure is None else structure
    count = count_of(text) if "token" in key or text.endswith(".0") else None
    return text if count is None else count


def flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if key.endswith(_DOCUMENTS):
        yield key, value
    elif isinstance(value, dict):
        for name, member in value.items():
            yield from flattened(f"{key}.{name}", member)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for index, item in enumerate(value):
            yield from flattened(f"{key}.{index}", item)
    elif value is not None:
        yield key, value
