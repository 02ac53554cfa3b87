"""Masks JSON one value at a time, so that it stays valid and keeps its layout."""

import json
import re
from collections.abc import Callable, Iterator

from spanferry.translation.privacy.detectors.private_keys import continues_private_key
from spanferry.translation.privacy.detectors.syntax import lazy
from spanferry.translation.privacy.json_names import Names
from spanferry.translation.privacy.redactions import PRIVATE_KEY, SECRET, Redaction, apply_redactions

_TOKEN = re.compile(r'("(?>(?:[^"\\]++|\\.)*)")(\s*+:)?|-?[0-9][0-9.eE+-]*+|[{}\[\]]')
_END_OF_KEY = lazy(r'(\\*+"): ?$')
_END_OF_STRING = lazy(r'(?<!\\)(?>(?:\\\\)*)"(?:[}\]]++(?:[,\s]|\Z)|, ?["0-9{\[])')


def is_json(text: str) -> bool:
    if text[:64].lstrip()[:1] not in ("{", "[", '"'):
        return False
    try:
        json.loads(text, parse_int=len, parse_float=len, strict=False)
    except (ValueError, RecursionError):
        return False
    return True


def mask_json(text: str, mask: Callable[[str], str], *, by_name: bool) -> str:
    """Apply `mask` to each key and value. With `by_name`, also mask all under a key such as "password"."""
    redactions = list(_redactions_in(text, mask, by_name))
    return apply_redactions(text, redactions) if redactions else text


def fitted_to_json(text: str, start: int, end: int, replacement: str) -> Redaction:
    """Adjust a redaction so that JSON inside a longer text stays valid."""
    value = text[start:end]
    if value.isdigit() and (key_end := _END_OF_KEY.search(text, max(start - 12, 0), start)):
        return start, end, f"{key_end[1]}{replacement}{key_end[1]}"
    if replacement == SECRET and '"' in value and (closing := _END_OF_STRING.search(text, start, end + 8)):
        return start, min(closing.start(), end), replacement
    return start, end, replacement


def _redactions_in(text: str, mask: Callable[[str], str], by_name: bool) -> Iterator[Redaction]:
    names = Names(text)
    masked = ""
    renamed: dict[str, str] = {}
    for token in _TOKEN.finditer(text):
        literal = token[1] or token[0]
        if literal in "{[":
            names.open(is_array=literal == "[")
            continue
        if literal in "}]":
            names.close()
            continue
        value = _decode(literal)
        if token[2]:
            masked = _distinct_key(value, mask(value), renamed)
            names.read_key(value)
        elif continues_private_key(masked, value):
            masked = PRIVATE_KEY
        else:
            masked = (by_name and names.replacement_for(value)) or mask(value)
        if masked != value:
            yield token.start(), token.start() + len(literal), _encode(masked, like=literal)


def _distinct_key(key: str, masked: str, renamed: dict[str, str]) -> str:
    """Number the masked keys of distinct keys, or a reader would keep only one of their values."""
    if masked == key:
        return key
    return renamed.setdefault(key, f"{masked} {len(renamed) + 1}" if renamed else masked)


def _decode(literal: str) -> str:
    if literal[0] != '"':
        return literal
    return json.loads(literal, strict=False) if "\\" in literal else literal[1:-1]


def _encode(value: str, like: str) -> str:
    # An escape may stand for a lone surrogate, which must stay an escape.
    return json.dumps(value, ensure_ascii="\\u" in like)
