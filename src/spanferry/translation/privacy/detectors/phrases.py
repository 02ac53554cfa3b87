"""Detects credentials after a fixed phrase: a command's option, `Bearer`, or another language's word."""

import re

from spanferry.translation.privacy.detectors.names import Sensitivity, is_secret
from spanferry.translation.privacy.redactions import SECRET, Redaction

_ARGUMENT = r"[\"']?([^\s\"'`\\]++)"
_LATER = r"(?:[^\n]|(?<=\\)\n){0,300}?\s"  # on the same command line
_AFTER_WORD = r"[\"']? ?(?:[:=：]|ist |es |est |é |是|为|は)[:：]? ?[\"']?([!#-&(-\[\]-~]++)(?<![.,])"

# A keyword in lower case, which is cheap to look for, then the phrase and its sensitivity.
_PHRASES = {
    keyword: (re.compile(pattern), sensitivity)
    for keyword, pattern, sensitivity in [
        ("bearer ", r"(?i:bearer) ++([A-Za-z0-9_.~+/=:-]{8,}+)(?<![.:])", Sensitivity.MAYBE_SECRET),
        (
            "curl ",
            rf"curl(?= ){_LATER}(?:-u|--user)[ =]?[\"']?[^\s:\"']{{0,128}}+:{_ARGUMENT}",
            Sensitivity.SECRET,
        ),
        ("mysql", rf"mysql(?:dump|admin)?(?= ){_LATER}-p{_ARGUMENT}", Sensitivity.SECRET),
        ("sshpass", rf"sshpass -p ?{_ARGUMENT}", Sensitivity.SECRET),
        (" login ", rf"(?:docker|podman|az) login(?= ){_LATER}-p {_ARGUMENT}", Sensitivity.SECRET),
        ("identified by", r"(?i:identified by) '([^'\"\n]++)'", Sensitivity.SECRET),
        *(
            (word, rf"(?i:{word}){_AFTER_WORD}", Sensitivity.MAYBE_SECRET)
            for word in ("passwort", "kennwort", "mot de passe", "senha", "wachtwoord")
        ),
    ]
}
_OUTSIDE_ASCII = re.compile(rf"(?:[Cc]ontraseña|[Пп]ароль|密[码碼钥]|パスワード|비밀번호){_AFTER_WORD}")


def find_phrases(text: str, lower: bytes) -> list[Redaction]:
    """Find such credentials. `lower` is the text in lower-case ASCII, with the same offsets."""
    view = lower.decode()
    phrases = [phrase for keyword, phrase in _PHRASES.items() if keyword in view]
    if not text.isascii():
        phrases.append((_OUTSIDE_ASCII, Sensitivity.MAYBE_SECRET))
    return [
        (*match.span(1), SECRET)
        for pattern, sensitivity in phrases
        for match in pattern.finditer(text)
        if is_secret(match[1], sensitivity)
    ]
