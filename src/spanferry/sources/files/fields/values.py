"""These functions turn fields of any type into the values that a span may hold."""

import ast
import json
import re
import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from spanferry.model.telemetry import Attributes
from spanferry.otlp.fields import MAX_DEPTH, valid_text
from spanferry.sources.files.records import RawRecord, is_list

_WHOLE_NUMBER = re.compile(r"(\d{1,3}(?:[,.'’ \xa0\u202f]\d{3}){1,4}|\d{1,15})(?:[.,]00?)?")
# Python's parser takes some hundred times the memory of its text.
_MAX_PYTHON_TOKENS = 200_000


def attributes_of(fields: Mapping[Any, Any]) -> dict[str, Any]:
    """Return attributes as an instrumentation would have set them: no empty values, and objects as JSON."""
    return {text_of(key): _value(value) for key, value in fields.items() if key and _is_set(value)}


def resource_of(fields: Mapping[Any, Any]) -> Attributes:
    """Return a resource, as one object that all its spans share, as those of a request do."""
    return _shared_resource(_json(attributes_of(fields)))


def text_of(value: Any) -> str:
    if isinstance(value, str):
        return valid_text(value)
    return _json(value) if _is_set(value) else ""


def structured_value(value: Any, depth_left: int = MAX_DEPTH) -> Any:
    """Return a value that keeps its structure, as a log record's body does."""
    if depth_left and isinstance(value, dict):
        return {text_of(key): structured_value(item, depth_left - 1) for key, item in value.items()}
    if depth_left and is_list(value):
        return [structured_value(item, depth_left - 1) for item in value]
    return value if value is None or _is_number(value) else text_of(value)


def count_of(value: Any) -> int | None:
    """Read a count. It has no fraction, so `1.571` and `1,571` are both thousands, and `1571.0` is not."""
    if isinstance(value, str):
        match = _WHOLE_NUMBER.fullmatch(value.strip())
        return int(re.sub(r"\D", "", match[1])) if match else None
    return int(value) if type(value) in (int, float) and 0 <= value < 2**63 else None


def object_of(value: Any) -> RawRecord:
    """Return an object, which a table or a database may have turned into text, or else an empty one."""
    value = parse_structure(value) if isinstance(value, str) else value
    return value if isinstance(value, dict) else {}


def list_of(value: Any) -> list[Any]:
    """Return the items of a short list, which may also have been turned into text."""
    value = parse_structure(value) if isinstance(value, str) else value
    return list(value) if is_list(value) else []


def objects_of(value: Any) -> list[RawRecord]:
    return [item for item in list_of(value) if isinstance(item, dict)]


def _is_set(value: Any) -> bool:
    return value is not None and value == value  # pandas writes NaN for a gap


def _value(value: Any) -> Any:
    if _is_number(value):
        return value
    if isinstance(value, list) and all(isinstance(item, str) or _is_number(item) for item in value):
        return [_value(item) for item in value]
    return text_of(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, int) and -(2**63) <= value < 2**63)


def _json(value: Any) -> str:
    return valid_text(json.dumps(value, ensure_ascii=False, default=list))


@lru_cache(maxsize=256)
def _shared_resource(text: str) -> Attributes:
    return json.loads(text)  # type: ignore[no-any-return]


def parse_structure(text: str) -> Any:
    """Return the object or list that a cell spells, or None.

    It may be JSON or, from pandas, Python's own notation. Nothing is ever run.
    """
    text = text.strip()
    if not text.startswith(("{", "[")):
        return None
    try:
        return json.loads(text, strict=False)
    except (ValueError, RecursionError):
        return _parse_python(text)


def _parse_python(text: str) -> Any:
    if text.count(",") > _MAX_PYTHON_TOKENS:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # about escapes that it does not know
            # NumPy puts a line end between the items of an array, where Python has a comma.
            return _from_syntax(ast.parse(text.replace("}\n {", "}, {"), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _from_syntax(node: ast.expr | None) -> Any:
    match node:
        case ast.Constant(value=str() | float() as value):
            return value
        case ast.Constant(value=int() as value) if value.bit_length() <= 128:
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float()) as number):
            return -(_from_syntax(number) or 0)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return list(map(_from_syntax, items))
        case ast.Dict(keys=keys, values=values):
            return {
                str(_from_syntax(key)): _from_syntax(value) for key, value in zip(keys, values, strict=True)
            }
        case ast.Call(func=ast.Name(id="array" | "Timestamp" | "UUID"), args=[content, *_]):
            return _from_syntax(content)
        case ast.Call(func=ast.Attribute(value=ast.Name(id="np")), args=[content]):
            return _from_syntax(content)
    return None
