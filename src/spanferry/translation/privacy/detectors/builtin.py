"""Runs all the built-in detectors on a text."""

import re

from spanferry.translation.privacy.detectors.assignments import find_assigned
from spanferry.translation.privacy.detectors.emails import find_emails
from spanferry.translation.privacy.detectors.keys import find_keys, find_private_keys
from spanferry.translation.privacy.detectors.numbers import find_numbers
from spanferry.translation.privacy.detectors.phrases import find_phrases
from spanferry.translation.privacy.redactions import Redaction

# Word processors and East Asian keyboards write these in place of ASCII characters.
_LOOKALIKES = {
    **{chr(ord(character) + 0xFEE0): character for character in "0123456789@+-.()"},
    **{chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0x966) for digit in range(10)},
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-"),
}
_LOOKALIKE = re.compile(f"[{''.join(_LOOKALIKES)}]")


def find_builtin(text: str) -> list[Redaction]:
    if not text.isascii():
        text = _LOOKALIKE.sub(lambda match: _LOOKALIKES[match[0]], text)
    ascii_text = text.encode("ascii", "replace")
    lower = ascii_text.lower()
    keys = find_keys(text, ascii_text)
    return [
        *keys,
        *find_private_keys(text),
        *find_assigned(text, lower),
        *find_phrases(text, lower),
        *find_emails(text, lower, {end for _, end, _ in keys}),
        *find_numbers(text, ascii_text),
    ]
