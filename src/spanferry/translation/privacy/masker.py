"""Masks text, and the structs and JSON values that hold text."""

import re
from collections.abc import Iterable, Mapping
from operator import is_
from typing import Any

from msgspec import Struct, json
from msgspec.structs import astuple, replace

from spanferry.translation.privacy.detectors.builtin import find_builtin
from spanferry.translation.privacy.escapes import find_through_escapes
from spanferry.translation.privacy.hashed_ids import was_hashed, without_weak_labels
from spanferry.translation.privacy.json_masking import fitted_to_json, is_json, mask_json
from spanferry.translation.privacy.json_names import has_sensitive_name
from spanferry.translation.privacy.redactions import REPLACEMENTS, SECRET, Redaction, apply_redactions

_MIN_SECRET_LENGTH = 6  # anything shorter would turn up in ordinary words
_MAX_JSON_DEPTH = 8  # JSON in a string in JSON; anything deeper is masked as prose
_SHORT_LENGTH = 64
_CACHE_BYTES = 4 * 1024 * 1024  # for each of two generations
_ENTRY_BYTES = 100


class Masker:
    """A masker replaces secrets and personal data in text.

    It always masks `secrets`. With `patterns`, even if empty, it also runs those and the built-in detectors.
    What needs no masking is returned as the same object.
    """

    def __init__(self, secrets: Iterable[str], patterns: Mapping[str, str] | None) -> None:
        self._secrets = [re.compile(re.escape(each)) for each in secrets if len(each) >= _MIN_SECRET_LENGTH]
        self._uses_builtin = patterns is not None
        self._patterns = {f"[{name.upper()}]": re.compile(each) for name, each in (patterns or {}).items()}
        self._replacements = re.compile("|".join(map(re.escape, [*REPLACEMENTS, *self._patterns])))
        # Each call of a conversation repeats its history. None stands for text that needs no masking.
        self._recent: dict[str, str | None] = {}
        self._older: dict[str, str | None] = {}
        self._recent_bytes = 0

    @property
    def is_disabled(self) -> bool:
        return not (self._uses_builtin or self._secrets)

    def mask_text(self, text: str) -> str:
        try:
            return self._recent[text] or text
        except KeyError:
            pass
        masked = self._older.get(text, "")
        if masked == "":
            masked = self._mask(text, 0)
            masked = None if masked == text else masked
        self._cache(text, masked)
        return masked or text

    def is_private_id(self, identifier: str) -> bool:
        """Return whether a user or session id must be sent as a hash."""
        if self._uses_builtin and was_hashed(identifier):
            return True
        if self.mask_text(identifier) is identifier:
            return False
        rest = without_weak_labels(identifier)
        return self.mask_text(rest) != rest or bool(self._find_configured(identifier))

    def mask_value(self, value: Any) -> Any:
        """Mask a string, a struct of the model, a list of those, or any JSON value."""
        if isinstance(value, str):
            return self.mask_text(value)
        if isinstance(value, Struct):
            return self._mask_struct(value)
        if not value:
            return value
        if isinstance(value, list) and isinstance(value[0], Struct):
            items = [self._mask_struct(item) for item in value]
            return value if all(map(is_, items, value)) else items
        encoded = json.encode(value).decode()
        masked = self.mask_text(encoded) if encoded[0] in "{[" else self._mask_number(encoded)
        return value if masked is encoded else json.decode(masked)

    def _mask_struct(self, struct: Struct) -> Struct:
        changes = {}
        for name, value in zip(struct.__struct_fields__, astuple(struct), strict=False):
            if value and type(value) is not int and (masked := self.mask_value(value)) is not value:
                changes[name] = masked
        return replace(struct, **changes) if changes else struct

    def _mask_number(self, number: str) -> str:
        masked = self.mask_text(number)
        return number if masked is number or number == "true" else json.encode(masked).decode()

    def _cache(self, text: str, masked: str | None) -> None:
        size = _ENTRY_BYTES + text.__sizeof__() + (masked.__sizeof__() if masked else 0)
        if size > _CACHE_BYTES // 4:
            return
        self._recent_bytes += size
        if self._recent_bytes > _CACHE_BYTES:
            self._older, self._recent, self._recent_bytes = self._recent, {}, size
        self._recent[text] = masked

    def _mask(self, text: str, depth: int) -> str:
        redactions = find_through_escapes(text, find_builtin) if self._uses_builtin else []
        if self._secrets or self._patterns:
            redactions += self._find_configured(text)
        # A pattern with an anchor, or a key above a list, shows only once the JSON is taken apart.
        needs_parsing = redactions or self._patterns or (self._uses_builtin and has_sensitive_name(text))
        if needs_parsing and depth < _MAX_JSON_DEPTH and is_json(text):
            return mask_json(text, lambda inner: self._mask_inner(inner, depth), by_name=self._uses_builtin)
        if not redactions:
            return text
        return apply_redactions(text, [fitted_to_json(text, *each) for each in redactions])

    def _mask_inner(self, text: str, depth: int) -> str:
        """Mask a string of a JSON text. Keys and short values recur, so they go through the cache."""
        return self.mask_text(text) if len(text) < _SHORT_LENGTH else self._mask(text, depth + 1)

    def _find_configured(self, text: str) -> list[Redaction]:
        found = self._find_configured_literally(text)
        if "\\" in text or "%" in text:
            found += find_through_escapes(text, self._find_configured_literally)
        return found

    def _find_configured_literally(self, text: str) -> list[Redaction]:
        found = [(*match.span(), SECRET) for secret in self._secrets for match in secret.finditer(text)]
        found += [
            (*match.span(), replacement)
            for replacement, pattern in self._patterns.items()
            for match in pattern.finditer(text)
            if match[0]
        ]
        if found and "[" in text:  # masking twice changes nothing
            replaced = {at for match in self._replacements.finditer(text) for at in range(*match.span())}
            found = [each for each in found if not replaced.issuperset(range(each[0], each[1]))]
        return found
