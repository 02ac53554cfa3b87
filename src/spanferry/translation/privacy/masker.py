"""Masks text and whatever holds text. What needs no mask comes back as the same object."""

import re
from collections.abc import Iterable, Mapping
from operator import is_
from typing import Any

from msgspec import Struct, json
from msgspec.structs import astuple, replace

from spanferry.translation.privacy.detectors.findings import MARKS, SECRET, Finding, splice
from spanferry.translation.privacy.detectors.names import meaning
from spanferry.translation.privacy.detectors.recognition import find_recognised
from spanferry.translation.privacy.escapes import find_through_escapes
from spanferry.translation.privacy.json_text import is_json, mask_json

_SHORTEST_SECRET = 6  # anything shorter would turn up in ordinary words
_MAX_JSON_DEPTH = 8  # JSON in a string in JSON; anything deeper is masked as prose
_CACHE_BYTES = 4 * 1024 * 1024  # for each of two generations
_ENTRY_BYTES = 100
_JSON_KEY = re.compile(r'"([^"\\]{1,64}+)\\*+"(?=\s*+:|\s*+,\s*+\\*+"[Vv]alue)')


class Masker:
    """Always masks `secrets`. With `patterns`, even if empty, also all that it can recognise."""

    def __init__(self, secrets: Iterable[str], patterns: Mapping[str, str] | None) -> None:
        self._secrets = [re.compile(re.escape(each)) for each in secrets if len(each) >= _SHORTEST_SECRET]
        self._recognises = patterns is not None
        self._patterns = {f"[{name.upper()}]": re.compile(each) for name, each in (patterns or {}).items()}
        self._marks = re.compile("|".join(map(re.escape, [*MARKS, *self._patterns])))
        # Each call of a conversation repeats its history. None stands for text that needs no mask.
        self._recent: dict[str, str | None] = {}
        self._older: dict[str, str | None] = {}
        self._recent_bytes = 0

    @property
    def is_idle(self) -> bool:
        return not (self._recognises or self._secrets)

    def text(self, text: str) -> str:
        try:
            return self._recent[text] or text
        except KeyError:
            pass
        masked = self._older.get(text, "")
        if masked == "":
            masked = self._mask(text, 0)
            masked = None if masked == text else masked
        self._remember(text, masked)
        return masked or text

    def value(self, value: Any) -> Any:
        """Mask a string, a struct of the model, a list of those, or any JSON value."""
        if isinstance(value, str):
            return self.text(value)
        if isinstance(value, Struct):
            return self._struct(value)
        if not value:
            return value
        if isinstance(value, list) and isinstance(value[0], Struct):
            items = [self._struct(item) for item in value]
            return value if all(map(is_, items, value)) else items
        encoded = json.encode(value).decode()
        masked = self.text(encoded) if encoded[0] in "{[" else self._mask_number(encoded)
        return value if masked is encoded else json.decode(masked)

    def _struct(self, struct: Struct) -> Struct:
        changes = {}
        for name, value in zip(struct.__struct_fields__, astuple(struct), strict=False):
            if value and type(value) is not int and (masked := self.value(value)) is not value:
                changes[name] = masked
        return replace(struct, **changes) if changes else struct

    def _mask_number(self, number: str) -> str:
        masked = self.text(number)
        return number if masked is number or number == "true" else json.encode(masked).decode()

    def _remember(self, text: str, masked: str | None) -> None:
        size = _ENTRY_BYTES + text.__sizeof__() + (masked.__sizeof__() if masked else 0)
        if size > _CACHE_BYTES // 4:
            return
        self._recent_bytes += size
        if self._recent_bytes > _CACHE_BYTES:
            self._older, self._recent, self._recent_bytes = self._recent, {}, size
        self._recent[text] = masked

    def _mask(self, text: str, depth: int) -> str:
        findings = find_through_escapes(text, find_recognised) if self._recognises else []
        if self._secrets or self._patterns:
            findings += self._find_listed(text)
        # A pattern with an anchor, or a key above a list, shows only once the JSON is taken apart.
        needs_a_look = findings or self._patterns or self._has_telling_key(text)
        if needs_a_look and depth < _MAX_JSON_DEPTH and is_json(text):
            return mask_json(text, lambda inner: self._mask(inner, depth + 1), by_name=self._recognises)
        return splice(text, [_quoted_in_json(text, *each) for each in findings]) if findings else text

    def _has_telling_key(self, text: str) -> bool:
        return self._recognises and '"' in text and any(map(meaning, _JSON_KEY.findall(text)))

    def _find_listed(self, text: str) -> list[Finding]:
        found = self._find_exactly(text)
        if "\\" in text or "%" in text:
            found += find_through_escapes(text, self._find_exactly)
        return found

    def _find_exactly(self, text: str) -> list[Finding]:
        found = [(*match.span(), SECRET) for secret in self._secrets for match in secret.finditer(text)]
        found += [
            (*match.span(), mark)
            for mark, pattern in self._patterns.items()
            for match in pattern.finditer(text)
            if match[0]
        ]
        if found and "[" in text:  # masking twice changes nothing
            marked = {at for mark in self._marks.finditer(text) for at in range(*mark.span())}
            found = [each for each in found if not marked.issuperset(range(each[0], each[1]))]
        return found


def _quoted_in_json(text: str, start: int, end: int, mark: str) -> Finding:
    """A bare number in JSON that is part of a longer text becomes a string."""
    if text.endswith(('": ', '":'), 0, start) and text[start:end].isdigit():
        return start, end, f'"{mark}"'
    return start, end, mark
