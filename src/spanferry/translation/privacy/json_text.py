"""Masks JSON one value at a time, so that it stays valid and keeps its layout."""

import json
import re
from collections.abc import Callable, Iterator

from spanferry.translation.privacy.detectors.findings import PHONE, PRIVATE_KEY, SECRET, Finding, splice
from spanferry.translation.privacy.detectors.names import Holds, is_secret, meaning
from spanferry.translation.privacy.detectors.phones import is_phone
from spanferry.translation.privacy.detectors.private_keys import continues_key

_TOKEN = re.compile(r'("(?>(?:[^"\\]++|\\.)*)")(\s*+:)?|-?[0-9][0-9.eE+-]*+|[{}\[\]]')
_LAST = re.compile(r"\s*+\]")
_NAME_KEYS = frozenset(["name", "key", "Name", "Key"])
# Under `"password": {...}`, these describe the field and do not hold its value.
_SCHEMA_KEYS = frozenset(
    "type title description format pattern minLength maxLength minimum maximum minItems maxItems "  # noqa: SIM905
    "properties required $ref".split()
)


def is_json(text: str) -> bool:
    if text[:64].lstrip()[:1] not in ("{", "[", '"'):
        return False
    try:
        json.loads(text, parse_int=len, parse_float=len, strict=False)
    except (ValueError, RecursionError):
        return False
    return True


def mask_json(text: str, mask: Callable[[str], str], *, by_name: bool) -> str:
    """With `by_name`, a key such as "password" also masks whatever is under it."""
    findings = list(_changes(text, mask, by_name))
    return splice(text, findings) if findings else text


def _changes(text: str, mask: Callable[[str], str], by_name: bool) -> Iterator[Finding]:
    enclosing: list[Holds | None] = [None]  # what each open object or array holds
    holds: Holds | None = None
    named: Holds | None = None  # in {"name": "DB_PASSWORD", "value": ...}
    key = masked = ""
    before: re.Match[str] | None = None
    renamed: dict[str, str] = {}
    for token in _TOKEN.finditer(text):
        literal = token[1] or token[0]
        if literal in "{[":
            enclosing.append(holds)
            continue
        if literal in "}]":
            enclosing.pop()
            holds, named = enclosing[-1], None
            continue
        value = _decode(literal)
        if token[2]:
            key = value
            masked = _rename(key, mask(key), renamed)
            if by_name:
                inherited = named if key.lower() == "value" else None
                holds = None if key in _SCHEMA_KEYS else meaning(key) or inherited or enclosing[-1]
        elif continues_key(masked, value):
            masked = PRIVATE_KEY
        else:
            is_paired = by_name and before is not None and _is_named_by(before, token)
            masked = _mask_value(value, holds or (Holds.PERHAPS_SECRET if is_paired else None), mask)
            before = token
            if key in _NAME_KEYS:
                named = meaning(value)
        if masked != value:
            yield token.start(), token.start() + len(literal), _encode(masked, like=literal)


def _is_named_by(before: re.Match[str], token: re.Match[str]) -> bool:
    """As in a list of headers: `["x-api-key", "4f9c..."]`."""
    is_pair = token.string[before.end() : token.start()].strip() == "," and _LAST.match(
        token.string, token.end()
    )
    return bool(is_pair) and meaning(before[0][1:-1]) is Holds.SECRET and any(map(str.isdigit, token[0]))


def _mask_value(value: str, holds: Holds | None, mask: Callable[[str], str]) -> str:
    if holds is Holds.PHONE and is_phone(value):
        return PHONE
    return SECRET if is_secret(value, holds) else mask(value)


def _rename(key: str, masked: str, renamed: dict[str, str]) -> str:
    """Keys that differed still do, or a reader would keep only one of their values."""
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
