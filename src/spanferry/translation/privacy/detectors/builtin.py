"""Runs all the built-in detectors on a text.

Most texts hold nothing private. So a text is split into words once, and most detectors run only if one of
those words calls for them.
"""

import re
import string
from collections.abc import Callable, Iterable

from spanferry.translation.privacy.detectors import labels, phrases
from spanferry.translation.privacy.detectors.connections import find_connection_passwords
from spanferry.translation.privacy.detectors.emails import find_emails
from spanferry.translation.privacy.detectors.identities import find_accounts
from spanferry.translation.privacy.detectors.keys import find_keys
from spanferry.translation.privacy.detectors.labelled import find_labelled
from spanferry.translation.privacy.detectors.manifests import find_manifest_secrets
from spanferry.translation.privacy.detectors.numbers import find_numbers, layout_of
from spanferry.translation.privacy.detectors.private_keys import find_private_keys
from spanferry.translation.privacy.detectors.tables import find_inserted
from spanferry.translation.privacy.detectors.vocabulary import BANKING_WORDS
from spanferry.translation.privacy.redactions import Redaction

# Word processors and East Asian keyboards write these in place of ASCII characters.
_LOOKALIKES = {
    **{chr(ord(character) + 0xFEE0): character for character in "0123456789@+-.()"},
    **{chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0x966) for digit in range(10)},
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-"),
}
_LOOKALIKE = re.compile(f"[{''.join(_LOOKALIKES)}]")

_IN_WORDS = (string.ascii_lowercase + string.digits).encode()
_WORDS = bytes(byte if byte in _IN_WORDS else ord(" ") for byte in range(256))
_DETECTORS: dict[str, Callable[[str], Iterable[Redaction]]] = {
    "insert": find_inserted,
    "kind": find_manifest_secrets,
    "private": find_private_keys,
    **dict.fromkeys(BANKING_WORDS, find_accounts),
}
_KEYWORDS = frozenset(word.encode() for word in (*labels.KEYWORDS, *phrases.KEYWORDS, *_DETECTORS, "at"))
_ONE_WORD = re.compile(r"[\w.-]*+", re.ASCII)


def find_builtin(text: str) -> list[Redaction]:
    if not text.isascii():
        text = _LOOKALIKE.sub(lambda match: _LOOKALIKES[match[0]], text)
    ascii_text = text.encode("ascii", "replace")
    layout = layout_of(ascii_text)
    found = find_keys(text, ascii_text)
    if not _ONE_WORD.fullmatch(text):  # such as an id, which has no context
        found += _find_by_context(text, ascii_text.lower(), has_number=b"000" in layout)
    return found + find_numbers(text, layout)


def _find_by_context(text: str, ascii_lower: bytes, *, has_number: bool) -> list[Redaction]:
    found = find_connection_passwords(text) if "@" in text else []
    keywords = set(map(bytes.decode, _KEYWORDS.intersection(ascii_lower.translate(_WORDS).split())))
    if keywords:
        found += phrases.find_phrases(text, keywords)
        for detect in {_DETECTORS[word] for word in keywords if word in _DETECTORS}:
            found += detect(text)
    lower = ascii_lower.decode()
    if found_labels := labels.find_labels(text, lower, keywords, has_number=has_number):
        found += find_labelled(text, found_labels)
    return found + find_emails(text, {end for _, end, _ in found}, has_word_at="at" in keywords)
