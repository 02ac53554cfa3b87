"""Credentials that follow their name, in settings, code, headers, URLs and sentences."""

import re

from spanferry.translation.privacy.detectors.findings import SECRET, Finding
from spanferry.translation.privacy.detectors.names import Holds, is_secret, meaning

_CLUE = re.compile(b"pass|pw|secret|token|key|auth|credential|cookie|cvv|cvc|pin|sig")
_NAME_START = re.compile(r"[\w.-]*+", re.ASCII)  # matched on reversed text
_NAME_END = re.compile(r"[\w-]{0,24}+", re.ASCII)
_URL_NAMES = re.compile(r"(?:key|auth|token|sig|(?:x-\w+-)?signature)", re.IGNORECASE)
_FIRST_WORDS = (b"api ", b"access ", b"secret ", b"private ", b"license ")
# What stands between a name and its value. After an `assigned` link, even a plain word is the value.
_LINK = re.compile(
    r"""(?:\\{0,7}["']|\*\*|`)?\]?(?:
        (?P<assigned>
            (?::\ ?(?:str|string|String|SecretStr))?[ \t]{0,24}+(?::=|=>|=(?!=))
          | [ \t]{0,24}+(?::(?!:)|：)(?:\*\*(?=\s))?(?![ \t\r]{0,8}+\n)
          | ,?\s{1,24}+[Vv]alue[=:]
          | >(?=[^<\s]{1,256}+</)
        )
      | (?P<call>\((?=\\{0,7}["']))
      | (?P<pair>,(?=\ ?\\{0,7}["'](?=[^"']{0,64}[0-9])[^"'\s]{6,256}+["'][)\]]))
      | :(?:\*\*)?\s{1,8}+(?=\S{1,256}+[ \r]{0,8}+(?:\n|$))
      | \ {1,24}+\|
      | (?:\ (?:for|of|to|on)(?:\ [\w@.'-]{1,40}+){1,4}?)?
        (?:\ (?P<said>is|was|will\ be|to|provided)(?:\ now)?:?|:)(?=\ )
      | (?P<space>(?=\ ))
    )[ \t]{0,8}+""",
    re.ASCII | re.VERBOSE,
)
_QUOTED = re.compile(r"(?:[bru](?=[\"']))?(\\{0,7}[\"'`])((?>(?:(?!\1)(?:\\.|[^\n]))*))")
_CURLY_QUOTED = re.compile(r"[“‘«„]([^“”‘’»\n]*+)")
_BARE = re.compile(
    r"(?:(?:Bearer|Basic|Token|Bot|Api-?Key|Key) ++)?"
    r"((?>(?:[^\s\"'`&;<\\、。，]|'(?=\w)|[&;](?![\w .%-]{1,40}=|amp;)|<(?!/|br)|\\++[^\s\"'])+))",
    re.IGNORECASE,
)
_IN_QUERY = re.compile(r"([^\s\"'`&#<>\\]++)")
_COOKIES = re.compile(r"([^\s=;\"'\\]{1,128}+=[^\n\"'\\]*+)")
_CODE = re.compile(r"[A-Za-z_][\w.]*+[(\[]|(?:self|this|os|process|args|config|settings)\.|\$?[{\[|>]")
_BLANK = re.compile(r"<[A-Za-z_ -]{1,64}+>")  # for the reader to fill in
_VARIABLE = re.compile(r"[A-Za-z_.]++")
_SENTENCE = re.compile(
    r"(?i)(?:a|an|the|this|it|you|your|please|click|enter|use|try|see|must|should|is|not|no|at) [a-z]"
)
_SENTENCE_END = re.compile(r"[.!,]?(?:\s*+$|\n)|[.!,] | and ")
_STATES = re.compile(
    r"\w*(?:ed|ing|en|ble|ive|correct|valid|secure|safe)|wrong|right|weak|strong|short|long|lost|gone|old|new"
    r"|bad|good|fine|ok|okay|reset|blank|empty|simple|private|different|case.*"
)
_RESCANNED = 256  # a name inside a value up to this long gets its own turn


def find_assigned(text: str, lower: bytes) -> list[Finding]:
    """`lower` is the text in lower-case ASCII, with the same offsets."""
    found = []
    done = 0
    for clue in _CLUE.finditer(lower):
        at = clue.start()
        if at < done or not (link := _LINK.match(text, _end_of(_NAME_END.match(text, at)))):
            continue
        start = at - _end_of(_NAME_START.match(text[max(at - 24, 0) : at][::-1]))
        name = text[start : link.start()]
        in_query = link[0] == "=" and text[start - 1 : start] in ("?", "&")
        holds = _holds(name, link, lower, start, in_query)
        if holds and (value := _value(text, name, link.end(), in_query)):
            if finding := _finding(text, name, link, value, holds):
                found.append(finding)
                done = finding[1]
            elif value.end() - value.start() > _RESCANNED:
                done = value.end()
    return found


def _end_of(match: re.Match[str] | None) -> int:
    return match.end() if match else 0


def _holds(name: str, link: re.Match[str], lower: bytes, start: int, in_query: bool) -> Holds | None:
    if in_query and _URL_NAMES.fullmatch(name):
        return Holds.SECRET
    if name.lower() == "key" and lower.endswith(_FIRST_WORDS, 0, start):
        return Holds.PERHAPS_SECRET
    holds = meaning(name)
    if holds is Holds.PHONE or (link["call"] and not name.rpartition(".")[2].startswith(("set", "with"))):
        return None
    if holds is not Holds.SECRET or link["assigned"] or link["call"]:
        return holds
    if link["said"] in ("is", "was"):
        return holds if _is_told(link, lower, start) else Holds.PERHAPS_SECRET
    is_argument = name.startswith("--") or (name == "PASSWORD" and lower.startswith(b"'", link.end()))
    return holds if is_argument and link["space"] is not None else Holds.PERHAPS_SECRET


def _is_told(link: re.Match[str], lower: bytes, start: int) -> bool:
    """As in `my password is swordfish.`, and not in `my password is wrong.`"""
    text = link.string
    if text[link.end() : link.end() + 1] in "\"'`“‘«„":
        return True
    word = _NAME_END.match(text, link.end())
    if not word or not lower.endswith(b"my ", 0, start):
        return False
    return bool(_SENTENCE_END.match(text, word.end())) and not _STATES.fullmatch(word[0])


def _value(text: str, name: str, at: int, in_query: bool) -> re.Match[str] | None:
    if in_query:
        return _IN_QUERY.match(text, at)
    bare = _COOKIES if name.lower().endswith("cookie") else _BARE
    return _QUOTED.match(text, at) or _CURLY_QUOTED.match(text, at) or bare.match(text, at)


def _finding(text: str, name: str, link: re.Match[str], match: re.Match[str], holds: Holds) -> Finding | None:
    start, end = match.span(match.re.groups)
    value = text[start:end]
    if name.lower() == "pass" and link["space"] is not None and not any(map(str.isdigit, value)):
        return None  # the verb, as in `pass check=True`
    if match.re in (_QUOTED, _CURLY_QUOTED):
        # In `"Enter password: ")`, the quote closes a string and opens none.
        return (start, end, SECRET) if value[:1] not in " ,)" and is_secret(value, holds) else None
    if _CODE.match(value) or _SENTENCE.match(text, start) or _BLANK.match(text, start):
        return None
    in_json = link[0].rstrip().endswith('":')
    value = re.split(r"[,}\]]", value, maxsplit=1)[0] if in_json else value.rstrip(".,;:)]}")
    end = start + len(value)
    if not is_secret(value, holds) or _is_variable(value, name, link[0], text[end : end + 1]):
        return None
    return start, end, SECRET


def _is_variable(value: str, name: str, link: str, following: str) -> bool:
    """As in `connect(password=db_password)`. In a settings file, the same letters would be the password."""
    if not _VARIABLE.fullmatch(value) or not meaning(value):
        return False
    if following in (",", ")"):
        return "_" in value or "." in value or not value.islower() or value in name.lower()
    return link == " = " and ("." in value or value.isupper() or name.endswith(value))
