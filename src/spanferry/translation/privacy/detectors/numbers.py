"""Finds the stretches of digits that could be a card, phone or account number."""

import re

from spanferry.translation.privacy.detectors.cards import find_cards
from spanferry.translation.privacy.detectors.findings import Finding
from spanferry.translation.privacy.detectors.ibans import find_ibans
from spanferry.translation.privacy.detectors.phones import find_phones

_DIGITS = bytes(ord("0") if byte in b"0123456789" else ord("x") for byte in range(256))
_SEPARATORS = b" -.()/+"
_FEWEST_DIGITS = b"0" * 7
_STRETCH = re.compile(r"[+(0-9][0-9()./+ -]{6,}+")
_LOOKAHEAD = 5  # far enough to see what follows a number


def find_numbers(text: str, plain: bytes) -> list[Finding]:
    """`plain` is the text in ASCII, with the same offsets."""
    if _FEWEST_DIGITS not in plain.translate(_DIGITS, _SEPARATORS):
        return []
    found = list(find_ibans(text))
    for stretch in _STRETCH.finditer(text):
        start, end = stretch.span()
        if end - start >= 13:
            found += find_cards(text, start, end + _LOOKAHEAD)
        found += find_phones(text, start, end + _LOOKAHEAD)
    return found
