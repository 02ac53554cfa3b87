"""These functions find where to read on after broken JSON."""

import re

from spanferry.sources.files.text import WINDOW, TextCursor

NEW_LINE_VALUE = re.compile(r"\n(?=[{\[])")

_TOKENS = re.compile(r'"(?>(?:[^"\\\n]++|\\.)*)"?|[{}\[\]]')
_CLOSERS = {"{": "}", "[": "]"}
_AFTER_ITEM = re.compile(r"\s*(\]|,\s*[{\[])")
_OPENING = re.compile(r'\{\s*"([\w.]+)"\s*:(?:\s*"[^"\\]*"\s*,\s*"([\w.]+)")?')
_COMMON_KEYS = ("id", "name", "type", "traceID")  # these open objects of several kinds


def skip_balanced(cursor: TextCursor, *, in_list: bool) -> bool:
    """Move past the broken value at the cursor, if its brackets still show where it ends."""
    boundary = None if in_list else NEW_LINE_VALUE.search(cursor.text, cursor.pos)
    expected: list[str] = []
    if cursor.ahead(1) not in _CLOSERS:
        return False
    for token in _TOKENS.finditer(
        cursor.text, cursor.pos, boundary.start() if boundary else cursor.pos + WINDOW
    ):
        char = cursor.text[token.start()]
        if char in _CLOSERS:
            expected.append(_CLOSERS[char])
        elif char != '"' and char != expected.pop():
            return False
        if not expected:
            if in_list and not _AFTER_ITEM.match(cursor.text, token.end()):
                return False
            cursor.pos = token.end()
            return True
    return False


def skip_to_sibling(cursor: TextCursor, samples: list[str]) -> int:
    """Move to the next object that opens as the items of an open list do, and return that list's depth.

    `samples` has the start of an item for each open list, outermost first; depth 0 is the file itself.
    """
    openings = [(depth, _opening(sample)) for depth, sample in enumerate(samples)]
    choices = [f"(?=(?P<depth{depth}>{opening}))" for depth, opening in reversed(openings) if opening]
    # After `[` or `:` an object is the start of something within, and no sibling.
    sibling = rf"[^\[:\s]\s{{0,200}}+(?:{'|'.join(choices)})|" if choices else ""
    match = cursor.seek(re.compile(sibling + NEW_LINE_VALUE.pattern))
    return int(match.lastgroup.removeprefix("depth")) if match and match.lastgroup else 0


def _opening(sample: str) -> str | None:
    match = _OPENING.match(sample)
    if not match:
        return None
    first, second = match.groups()
    pattern = rf'\{{\s*"{re.escape(first)}"\s*:'
    if second and first in _COMMON_KEYS:
        pattern += rf'\s*"[^"\\]*"\s*,\s*"{re.escape(second)}"'
    return pattern
