"""Credentials that a fixed phrase gives away: a command's option, `Bearer`, another language's word."""

import re

from spanferry.translation.privacy.detectors.findings import SECRET, Finding
from spanferry.translation.privacy.detectors.names import Holds, is_secret

_ARGUMENT = r"[\"']?([^\s\"'`\\]++)"
_LATER = r"(?:[^\n]|(?<=\\)\n){0,300}?\s"  # on the same command line
_AFTER_WORD = r"[\"']? ?(?:[:=：]|ist |es |est |é |是|为|は)[:：]? ?[\"']?([!#-&(-\[\]-~]++)(?<![.,])"

# A clue in lower case, which is cheap to look for, then the phrase and how sure it is.
_PHRASES = {
    clue: (re.compile(pattern), holds)
    for clue, pattern, holds in [
        ("bearer ", r"(?i:bearer) ++([A-Za-z0-9_.~+/=:-]{8,}+)(?<![.:])", Holds.PERHAPS_SECRET),
        ("curl ", rf"curl(?= ){_LATER}(?:-u|--user)[ =]?[\"']?[^\s:\"']{{0,128}}+:{_ARGUMENT}", Holds.SECRET),
        ("mysql", rf"mysql(?:dump|admin)?(?= ){_LATER}-p{_ARGUMENT}", Holds.SECRET),
        ("sshpass", rf"sshpass -p ?{_ARGUMENT}", Holds.SECRET),
        (" login ", rf"(?:docker|podman|az) login(?= ){_LATER}-p {_ARGUMENT}", Holds.SECRET),
        ("identified by", r"(?i:identified by) '([^'\"\n]++)'", Holds.SECRET),
        *(
            (word, rf"(?i:{word}){_AFTER_WORD}", Holds.PERHAPS_SECRET)
            for word in ("passwort", "kennwort", "mot de passe", "senha", "wachtwoord")
        ),
    ]
}
_OUTSIDE_ASCII = re.compile(rf"(?:[Cc]ontraseña|[Пп]ароль|密[码碼钥]|パスワード|비밀번호){_AFTER_WORD}")


def find_phrases(text: str, lower: bytes) -> list[Finding]:
    """`lower` is the text in lower-case ASCII, with the same offsets."""
    view = lower.decode()
    phrases = [phrase for clue, phrase in _PHRASES.items() if clue in view]
    if not text.isascii():
        phrases.append((_OUTSIDE_ASCII, Holds.PERHAPS_SECRET))
    return [
        (*match.span(1), SECRET)
        for pattern, holds in phrases
        for match in pattern.finditer(text)
        if is_secret(match[1], holds)
    ]
