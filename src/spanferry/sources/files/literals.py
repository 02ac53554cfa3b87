"""A structure within a cell: JSON or, from pandas, Python's own notation. Nothing is ever run."""

import ast
import json
import warnings
from typing import Any

# Python's parser takes some hundred times the memory of its text.
_MAX_PYTHON_TOKENS = 200_000


def parse(text: str) -> Any:
    """The object or list that the text spells, or None."""
    text = text.strip()
    if not text.startswith(("{", "[")):
        return None
    try:
        return json.loads(text, strict=False)
    except (ValueError, RecursionError):
        return parse_python(text)


def parse_python(text: str) -> Any:
    if text.count(",") > _MAX_PYTHON_TOKENS:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # about escapes that it does not know
            # NumPy puts a line end between the items of an array, where Python has a comma.
            return _value(ast.parse(text.replace("}\n {", "}, {"), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _value(node: ast.expr | None) -> Any:
    match node:
        case ast.Constant(value=str() | float() as value):
            return value
        case ast.Constant(value=int() as value) if value.bit_length() <= 128:
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float()) as number):
            return -(_value(number) or 0)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return list(map(_value, items))
        case ast.Dict(keys=keys, values=values):
            return {str(_value(key)): _value(value) for key, value in zip(keys, values, strict=True)}
        case ast.Call(func=ast.Name(id="array" | "Timestamp" | "UUID"), args=[content, *_]):
            return _value(content)
        case ast.Call(func=ast.Attribute(value=ast.Name(id="np")), args=[content]):
            return _value(content)
    return None
