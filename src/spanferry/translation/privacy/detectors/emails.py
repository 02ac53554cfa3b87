"""Detects e-mail addresses."""

import re
from collections.abc import Container, Iterable
from itertools import chain

from spanferry.translation.privacy.detectors.syntax import lazy
from spanferry.translation.privacy.redactions import EMAIL, Redaction

# Scripts that put no spaces between words are left out, or an address would take its sentence along.
_LETTER = "A-Za-z\u00c0-\u052f\u1e00-\u1eff"
_SPELLED_AT = lazy(r"[\[(](?:at|AT)[\])] ?")
_AT = lazy("@(?<! @)")
_DOT = r"(?:\.| ?[\[(](?:dot|DOT)[\])] ?)"
# It is matched on reversed text.
_MAILBOX = lazy(rf" ?(?>(?:[{_LETTER}0-9_.%+-]|(?<=[A-Za-z])'(?=[A-Za-z]))+)")
_DOMAIN = lazy(rf"(?:[{_LETTER}0-9-]{{1,63}}+{_DOT}){{1,8}}(xn--[a-z0-9]++|[{_LETTER}]{{2,24}}+)")
_FILE_TYPES = frozenset(["png", "jpg", "jpeg", "gif", "svg", "webp", "js", "css"])  # logo@2x.png


def find_emails(text: str, password_ends: Container[int], *, has_word_at: bool) -> list[Redaction]:
    """Find addresses, except where the `@` ends a password, as in `scheme://user:password@host`."""
    # Not a list: many matches held at once make the host's garbage collector walk its whole heap.
    signs: Iterable[re.Match[str]] = _AT.finditer(text) if "@" in text else ()
    if has_word_at and any(sign in text for sign in ("[at]", "(at)", "[AT]", "(AT)")):
        signs = chain(signs, _SPELLED_AT.finditer(text))
    found = []
    for sign in signs:
        domain = _DOMAIN.match(text, sign.end())
        if domain and domain[1] not in _FILE_TYPES and sign.start() not in password_ends:
            at = sign.start()
            mailbox = _MAILBOX.match(text[max(at - 128, 0) : at][::-1])
            # git@github.com is a remote, and nobody's mailbox.
            if mailbox and mailbox[0] != "tig":
                found.append((at - mailbox.end(), domain.end(), EMAIL))
    return found
