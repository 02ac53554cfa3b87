"""Detects private keys in PEM, PGP or PuTTY's format."""

from spanferry.translation.privacy.detectors.syntax import MARGIN, NEXT_LINE, lazy
from spanferry.translation.privacy.redactions import PRIVATE_KEY, Redaction

_START = lazy(r"-----BEGIN [A-Z0-9 ]{0,24}PRIVATE KEY(?: BLOCK)?-----")
_TO_END = r"(?>(?:[^\"-]|-(?!----[A-Z]))*)-----END [A-Z0-9 ]{1,48}-----"
_HEADER = r"(?:Proc-Type|DEK-Info|Version|Comment): [^\n\"\\]{1,200}+"
_TRUNCATED = rf"(?>(?:[\s\\]*+{MARGIN}[ \t]*+(?:[A-Za-z0-9+/=]{{16,}}+|[A-Za-z0-9+/=]++$|{_HEADER}))*)"
_REST = lazy(f"{_TO_END}|{_TRUNCATED}")
_LINE = r"[A-Za-z0-9+/]{16,}+={0,2}+|[A-Za-z0-9+/]++={1,2}+"
_WHOLE_LINE = lazy(rf"(?:{_LINE})\s*+")
_NEXT_STRING = lazy(rf"[\s\\]*+[\"'][\s\\,+]*+{MARGIN}[ \t]*+\\*+[\"']({_LINE})")
_PUTTY = lazy(rf"Private-Lines: [0-9]++{NEXT_LINE}((?:{_LINE})(?>(?:{NEXT_LINE}(?:{_LINE}))*))")


def find_private_keys(text: str) -> list[Redaction]:
    """Find such keys: whole, truncated, or written as a string for each line."""
    found = []
    for start in _START.finditer(text) if "-----BEGIN " in text else ():
        piece = _REST.match(text, start.end()) or start
        found.append((start.start(), piece.end(), PRIVATE_KEY))
        while line := _NEXT_STRING.match(text, piece.end()):
            found.append((*line.span(1), PRIVATE_KEY))
            piece = line
    if "Private-Lines: " in text:
        found += [(*key.span(1), PRIVATE_KEY) for key in _PUTTY.finditer(text)]
    return found


def continues_private_key(masked_before: str, text: str) -> bool:
    """Return whether a string in a list is the next line of a private key."""
    return masked_before.rstrip().endswith(PRIVATE_KEY) and bool(_WHOLE_LINE.fullmatch(text))
