"""Rebuilds a nested value from flattened keys such as `prefix.0.message.role`.

Indexes only order the items: a gap costs nothing, and nothing is allocated by an index.
"""

from collections.abc import Iterable
from typing import Any

from spanferry.model.telemetry import Attributes
from spanferry.translation.dialects.values import json_safe

_MAX_SEGMENTS = 12
_MAX_INDEX_DIGITS = 9
# OpenInference repeats the type of each item in its keys.
_TYPE_SEGMENTS = frozenset({"message", "message_content", "tool_call", "tool", "prompt", "completion"})

# A tree of the value's shape, whose leaves are the keys that hold its parts.
KeyLayout = str | list["KeyLayout"] | dict[str, "KeyLayout"]


def layout_of(prefix: str, keys: Iterable[str]) -> KeyLayout | None:
    """Return the layout of the keys that start with `prefix`, or None if there are none."""
    tree: dict[str, Any] = {}
    for key in keys:
        if key.startswith(prefix):
            *branches, leaf = json_safe(key[len(prefix) :]).split(".", _MAX_SEGMENTS)
            node = tree
            for branch in branches:
                if branch not in _TYPE_SEGMENTS:
                    if not isinstance(node.get(branch), dict):
                        node[branch] = {}
                    node = node[branch]
            node.setdefault(leaf, key)
    return _ordered(tree) if tree else None


def _ordered(node: str | dict[str, Any]) -> KeyLayout:
    if isinstance(node, str):
        return node
    indexes = [name for name in node if name.isdecimal() and len(name) <= _MAX_INDEX_DIGITS]
    if indexes:
        return [_ordered(node[index]) for index in sorted(indexes, key=int)]
    return {name: _ordered(child) for name, child in node.items()}


def unflatten(layout: KeyLayout, attributes: Attributes) -> Any:
    """Return the value that has this layout, with each key replaced by its attribute."""
    if isinstance(layout, dict):
        members = {}
        for name, child in layout.items():
            if isinstance(child, str):
                value = attributes[child]
                members[name] = value if type(value) is str and value.isascii() else json_safe(value)
            else:
                members[name] = unflatten(child, attributes)
        return members
    if isinstance(layout, list):
        return [unflatten(child, attributes) for child in layout]
    return json_safe(attributes[layout])
