"""Masks JSON one value at a time, so that it stays valid and keeps its layout."""

import json
import re
from collections.abc import Callable, Iterator

from spanferry.translation.privacy.detectors.keys import continues_private_key
from spanferry.translation.privacy.detectors.names import Sensitivity, is_secret, sensitivity_of
from spanferry.translation.privacy.detectors.numbers import is_phone
from spanferry.translation.privacy.redactions import PHONE, PRIVATE_KEY, SECRET, Redaction, apply_redactions

_TOKEN = re.compile(r'("(?>(?:[^"\\]++|\\.)*)")(\s*+:)?|-?[0-9][0-9.eE+-]*+|[{}\[\]]')
_END_OF_ARRAY = re.compile(r"\s*+\]")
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
    """Apply `mask` to each key and value. With `by_name`, also mask all under a key such as "password"."""
    redactions = list(_redactions_in(text, mask, by_name))
    return apply_redactions(text, redactions) if redactions else text


def _redactions_in(text: str, mask: Callable[[str], str], by_name: bool) -> Iterator[Redaction]:
    enclosing: list[Sensitivity | None] = [None]  # of each open object or array
    sensitivity: Sensitivity | None = None
    named: Sensitivity | None = None  # in {"name": "DB_PASSWORD", "value": ...}
    key = masked = ""
    before: re.Match[str] | None = None
    renamed: dict[str, str] = {}
    for token in _TOKEN.finditer(text):
        literal = token[1] or token[0]
        if literal in "{[":
            enclosing.append(sensitivity)
            continue
        if literal in "}]":
            enclosing.pop()
            sensitivity, named = enclosing[-1], None
            continue
        value = _decode(literal)
        if token[2]:
            key = value
            masked = _distinct_key(key, mask(key), renamed)
            if by_name:
                inherited = named if key.lower() == "value" else None
                sensitivity = (
                    None if key in _SCHEMA_KEYS else sensitivity_of(key) or inherited or enclosing[-1]
                )
        elif continues_private_key(masked, value):
            masked = PRIVATE_KEY
        else:
            is_paired = by_name and before is not None and _is_named_by(before, token)
            masked = _mask_value(
                value, sensitivity or (Sensitivity.MAYBE_SECRET if is_paired else None), mask
            )
            before = token
            if key in _NAME_KEYS:
                named = sensitivity_of(value)
        if masked != value:
            yield token.start(), token.start() + len(literal), _encode(masked, like=literal)


def _is_named_by(before: re.Match[str], token: re.Match[str]) -> bool:
    """Return whether the two are a secret's name and its value, as in `["x-api-key", "4f9c..."]`."""
    is_pair = token.string[before.end() : token.start()].strip() == "," and _END_OF_ARRAY.match(
        token.string, token.end()
    )
    return (
        bool(is_pair)
        and sensitivity_of(before[0][1:-1]) is Sensitivity.SECRET
        and any(map(str.isdigit, token[0]))
    )


def _mask_value(value: str, sensitivity: Sensitivity | None, mask: Callable[[str], str]) -> str:
    if sensitivity is Sensitivity.PHONE and is_phone(value):
        return PHONE
    return SECRET if is_secret(value, sensitivity) else mask(value)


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
