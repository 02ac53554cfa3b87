"""Credentials that the name beside them gives away: `password=...`, `"api_key": "..."`, `Bearer ...`."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from functools import lru_cache

from spanferry.privacy.findings import MARKS, SECRET, Finding


class Holds(Enum):
    """What a name says about its value."""

    SECRET = auto()
    PERHAPS_SECRET = auto()  # `token` is also a piece of a word, and `secret` a riddle's answer
    PHONE = auto()


_NAMES = {
    Holds.SECRET: re.compile(
        r"(?:pass(?:word|wd|phrase|code)s?(?:_(?:hash|confirm\w*|\d))?|_(?:pwd|pass)|^(?:pin|cvv|cvc)"
        r"|_secret|(?:api|access|secret|private|signing|encryption|master|account|subscription|auth)_?keys?"
        r"|(?:api|access|auth|refresh|id|session|bearer|security|bot|private|oauth)_?tokens?(?<!session_tokens)"
        r"|authorization|credentials?|^(?:set_)?cookie)$"
    ),
    Holds.PERHAPS_SECRET: re.compile(
        r"(?:^(?:pwd|pass|auth)|secrets?|(?<!page_)(?<!next_)(?<!continuation_)(?<!sync_)token)$"
    ),
    Holds.PHONE: re.compile(
        r"(?:phone|(?:^|_)(?:mobile|tel|fax|cell|msisdn|whatsapp))(?:_?(?:number|no))?s?$"
    ),
}
_WORD_BREAK = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|[ .-]")
_CLUES = (
    b"pass",
    b"pwd",
    b"secret",
    b"token",
    b"key",
    b"auth",
    b"credential",
    b"cookie",
    b"cv",
    b"pin",
    b"sig",
)

_NAME_START = re.compile(r"[\w.-]*+", re.ASCII)  # matched on reversed text
_ASSIGNMENT = re.compile(
    r"[\w-]{0,24}+(?P<after_name>)(?:\\*+[\"']|\*\*|`)?\]?"
    r"(?P<operator>[ \t]{0,8}+(?::=|=>|=(?!=)|:(?!:)|：)(?:\*\*(?= ))?|>| (?:is|was):?(?= )|(?= ))[ \t]{0,8}+",
    re.ASCII,
)
_QUOTED = re.compile(r"(\\{0,7}[\"'`])((?:(?!\1)(?:\\.|[^\n]))*+)")
_BARE = re.compile(r"(?:(?:Bearer|Basic|Token|Bot) ++)?((?:[^\s\"'`&<\\]|\\++[^\s\"'])++)", re.IGNORECASE)
_COOKIES = re.compile(r"([^\s=;\"'\\]{1,128}+=[^\n\"'\\]*+)")
_BEARER = re.compile(r"earer ++([\w.~+/=:-]{8,}+)(?<![.:])|EARER ++([\w.~+/=:-]{8,}+)", re.ASCII)
_URL_NAMES = re.compile(r"(?:key|auth|token|sig|(?:x-\w+-)?signature)", re.IGNORECASE)
_CODE = re.compile(r"[A-Za-z_][\w.]*+[(\[]|(?:self|this|os|process|args|config|settings)\.|[{\[|>]")
_PLACEHOLDER = re.compile(
    r"(?i)null|none|nil|true|false|undefined|str|string|required|optional|bearer|[*.•]+"
    r"|\$?\{\{?[\w .:-]+\}?\}|(?-i:\$[A-Z_]+)|<[\w -]+>|%s"
)
_NOT_A_WORD = re.compile(r"[\d!@#$%^&*+=]|[a-z][A-Z]|\w{20}")


@lru_cache(maxsize=4096)
def _meaning(name: str) -> Holds | None:
    name = _WORD_BREAK.sub("_", name).lower()
    return next((holds for holds, pattern in _NAMES.items() if pattern.search(name)), None)


def meaning(name: str) -> Holds | None:
    return _meaning(name[-40:])


def is_secret(value: str, holds: Holds | None) -> bool:
    if holds is Holds.PERHAPS_SECRET:
        if len(value) < 6 or " " in value or value[0] in "/<" or not _NOT_A_WORD.search(value):
            return False
    elif holds is not Holds.SECRET:
        return False
    return bool(value.strip()) and value not in MARKS and not _PLACEHOLDER.fullmatch(value)


def find_named(text: str, lower: bytes) -> list[Finding]:
    """`lower` is the text in lower-case ASCII, with the same offsets."""
    found = []
    done = 0
    for name, assignment in _assignments(text, lower):
        if assignment.end() >= done and (value := _value(text, name, assignment)):
            start, done = value.span(value.re.groups)
            if finding := _finding(text, start, done, name, assignment, quoted=value.re is _QUOTED):
                found.append(finding)
            elif done - start < 256:  # a name inside a short value gets its own turn
                done = 0
    if b"bearer " in lower:
        for match in _BEARER.finditer(text):
            if _NOT_A_WORD.search(match[match.lastindex or 0]):
                found.append((*match.span(match.lastindex or 0), SECRET))
    return found


def _assignments(text: str, lower: bytes) -> Iterator[tuple[str, re.Match[str]]]:
    positions = []
    for clue in _CLUES:
        at = lower.find(clue)
        while at >= 0:
            positions.append(at)
            at = lower.find(clue, at + 1)
    for at in sorted(positions):
        if assignment := _ASSIGNMENT.match(text, at):
            before = _NAME_START.match(text[max(at - 24, 0) : at][::-1])
            start = at - before.end() if before else at
            name = text[start : assignment.start("after_name")]
            if assignment["operator"] == "=" and text[start - 1 : start] in ("?", "&"):
                name = "api_key" if _URL_NAMES.fullmatch(name) else name
            elif name in ("key", "Key") and lower.endswith((b"api ", b"access ", b"secret "), 0, start):
                name = "token"
            if meaning(name) in (Holds.SECRET, Holds.PERHAPS_SECRET):
                yield name, assignment


def _value(text: str, name: str, assignment: re.Match[str]) -> re.Match[str] | None:
    bare = _COOKIES if name.lower().endswith("cookie") else _BARE
    return _QUOTED.match(text, assignment.end()) or bare.match(text, assignment.end())


def _finding(
    text: str, start: int, end: int, name: str, assignment: re.Match[str], *, quoted: bool
) -> Finding | None:
    operator = assignment["operator"].strip()
    in_prose = operator in ("is", "was") or (not operator and not name.startswith("--"))
    if quoted:
        # In `"Enter password: "`, the quote closes a string and opens none.
        holds = Holds.PERHAPS_SECRET if not operator or text[start : start + 1] in " ,)" else meaning(name)
        return (start, end, SECRET) if is_secret(text[start:end], holds) else None
    in_json = assignment[0].rstrip().endswith('":')
    value = text[start:end]
    if _CODE.match(value) or _PLACEHOLDER.fullmatch(value):
        return None
    value = re.split(r"[,}\]]", value)[0] if in_json else value.rstrip(".,;:)]}")
    if operator == ">" and not text.startswith("</", end):
        return None
    if not is_secret(value, Holds.PERHAPS_SECRET if in_prose else meaning(name)):
        return None
    return start, start + len(value), SECRET
