"""Private keys in PEM or PGP armour: whole, cut short, or written as a string for each line."""

import re

from spanferry.translation.privacy.detectors.findings import PRIVATE_KEY, Finding

_START = re.compile(r"-----BEGIN [A-Z0-9 ]{0,24}PRIVATE KEY(?: BLOCK)?-----")
_REST = re.compile(
    r"(?>(?:[^\"-]|-(?!----))*)-----END [A-Z0-9 ]{1,48}-----"
    r"|(?>(?:[\s\\]*+(?:[A-Za-z0-9+/=]{16,}+|[A-Za-z0-9+/=]++$"
    r"|(?:Proc-Type|DEK-Info|Version|Comment): [^\n\"\\]{1,200}+))*)"
)
_LINE = r"[A-Za-z0-9+/]{16,}+={0,2}+|[A-Za-z0-9+/]++={1,2}+"
_WHOLE_LINE = re.compile(rf"(?:{_LINE})\s*+")
_NEXT_STRING = re.compile(rf"[\s\\]*+[\"'][\s\\,+]*+[\"']({_LINE})")


def find_private_keys(text: str) -> list[Finding]:
    found = []
    for start in _START.finditer(text) if "-----BEGIN " in text else ():
        piece = _REST.match(text, start.end()) or start
        found.append((start.start(), piece.end(), PRIVATE_KEY))
        while line := _NEXT_STRING.match(text, piece.end()):
            found.append((*line.span(1), PRIVATE_KEY))
            piece = line
    return found


def continues_key(masked_before: str, text: str) -> bool:
    """Whether a string in a list is the next line of a key."""
    return masked_before.rstrip().endswith(PRIVATE_KEY) and bool(_WHOLE_LINE.fullmatch(text))
