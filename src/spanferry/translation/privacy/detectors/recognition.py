"""All that masking can recognise in a text without being told."""

import re

from spanferry.translation.privacy.detectors import assignments, emails, phrases
from spanferry.translation.privacy.detectors.findings import Finding
from spanferry.translation.privacy.detectors.keys import find_keys
from spanferry.translation.privacy.detectors.numbers import find_numbers
from spanferry.translation.privacy.detectors.private_keys import find_private_keys

# Word processors and East Asian keyboards write these in place of their ASCII twins.
_TWINS = {
    **{chr(ord(twin) + 0xFEE0): twin for twin in "0123456789@+-.()"},
    **{chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0x966) for digit in range(10)},
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-"),
}
_TWIN = re.compile(f"[{''.join(_TWINS)}]")


def find_recognised(text: str) -> list[Finding]:
    if not text.isascii():
        text = _TWIN.sub(lambda match: _TWINS[match[0]], text)
    plain = text.encode("ascii", "replace")
    lower = plain.lower()
    keys = find_keys(text, plain)
    return [
        *keys,
        *find_private_keys(text),
        *assignments.find_assigned(text, lower),
        *phrases.find_phrases(text, lower),
        *emails.find_emails(text, lower, {end for _, end, _ in keys}),
        *find_numbers(text, plain),
    ]
