"""Rewrites Python's repr as JSON text. Unlike `ast.literal_eval`, this accepts truncated text."""

import re

STRING_LITERAL = r"""'[^'\\]*+(?>(?:\\.[^'\\]*+)*)(?:'|\\?\Z)|"[^"\\]*+(?>(?:\\.[^"\\]*+)*)(?:"|\\?\Z)"""
_STRINGS = re.compile(f"({STRING_LITERAL})", re.S)
_ESCAPE = re.compile(r"""\\x..|\\U[0-9a-f]{8}|\\.|\"""", re.S)
_OBJECT_TOKEN = re.compile(
    rf"(?P<string>{STRING_LITERAL})|<[\w.]++: (?P<enum>{STRING_LITERAL})>"
    r"|(?P<opaque><(?>(?:[^<>]|<[^<>]*+>)*)>?)"
    r"|(?<![\w.])(?:(?P<object>[\w.]++)\((?=\w++=)|(?P<field>\w++)=|(?P<word>None|True|False))"
    r"|(?<![\w.])[\w.]*+(?P<tuple>\()|,?(?P<end>\))",
    re.S,
)
_WORDS = {"None": "null", "True": "true", "False": "false"}


def values_as_json(text: str) -> str:
    """Rewrite the repr of lists, tuples and dicts of plain values."""
    pieces = _STRINGS.split(text)
    between = "\0".join(pieces[::2]).replace("None", "null").replace("True", "true").replace("False", "false")
    if between.count("\0") != len(pieces) // 2:
        return text
    pieces[::2] = between.replace("(", "[").replace(",)", "]").replace(")", "]").split("\0")
    pieces[1::2] = [_json_string(literal) for literal in pieces[1::2]]
    return "".join(pieces)


def objects_as_json(text: str) -> str:
    """Rewrite dataclasses and enums too.

    `Name(_field=1)` becomes `{"type": "Name", "field": 1}`, and an enum becomes its value.
    """
    closers: list[str] = []

    def translate(token: re.Match[str]) -> str:
        kind = token.lastgroup or ""
        match kind:
            case "string" | "enum":
                return _json_string(token[kind])
            case "object":
                closers.append("}")
                return f'{{"type":"{token[kind]}",'
            case "field":
                return f'"{token[kind].lstrip("_")}":'
            case "tuple":
                closers.append("]")
                return "["
            case "end":
                return closers.pop() if closers else ")"
        return _WORDS.get(token[kind], "null")

    return _OBJECT_TOKEN.sub(translate, text)


def _json_string(literal: str) -> str:
    closed = len(literal) > 1 and literal[-1] == literal[0]
    inside = literal[1:-1] if closed else literal[1:]
    inside = _ESCAPE.sub(_json_escape, inside) if "\\" in inside else inside.replace('"', '\\"')
    return f'"{inside}"' if closed else f'"{inside}'


def _json_escape(match: re.Match[str]) -> str:
    escape = match[0]
    if escape.startswith("\\x"):
        return "\\u00" + escape[2:]
    if len(escape) == 10:
        return chr(min(int(escape[2:], 16), 0x10FFFF))
    return {'"': '\\"', "\\'": "'"}.get(escape, escape)
