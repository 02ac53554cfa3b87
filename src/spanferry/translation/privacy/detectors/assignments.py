"""Detects credentials that follow their name, in settings, code, headers, URLs and sentences."""

import re

from spanferry.translation.privacy.detectors.names import Sensitivity, is_secret, sensitivity_of
from spanferry.translation.privacy.redactions import SECRET, Redaction

_KEYWORD = re.compile(b"pass|pw|secret|token|key|auth|credential|cookie|cvv|cvc|pin|sig")
_NAME_START = re.compile(r"[\w.-]*+", re.ASCII)  # matched on reversed text
_NAME_END = re.compile(r"[\w-]{0,24}+", re.ASCII)
_URL_NAMES = re.compile(r"(?:key|auth|token|sig|(?:x-\w+-)?signature)", re.IGNORECASE)
_KEY_QUALIFIERS = (b"api ", b"access ", b"secret ", b"private ", b"license ")
# What stands between a name and its value. After an `assigned` separator, even a plain word is the value.
_SEPARATOR = re.compile(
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
        (?:\ (?P<verb>is|was|will\ be|to|provided)(?:\ now)?:?|:)(?=\ )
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
_FILL_IN_BLANK = re.compile(r"<[A-Za-z_ -]{1,64}+>")  # for the reader to fill in
_VARIABLE = re.compile(r"[A-Za-z_.]++")
_SENTENCE = re.compile(
    r"(?i)(?:a|an|the|this|it|you|your|please|click|enter|use|try|see|must|should|is|not|no|at) [a-z]"
)
_SENTENCE_END = re.compile(r"[.!,]?(?:\s*+$|\n)|[.!,] | and ")
_ADJECTIVES = re.compile(
    r"\w*(?:ed|ing|en|ble|ive|correct|valid|secure|safe)|wrong|right|weak|strong|short|long|lost|gone|old|new"
    r"|bad|good|fine|ok|okay|reset|blank|empty|simple|private|different|case.*"
)
_MAX_RESCANNED_LENGTH = 256  # a name inside a value up to this long is checked too


def find_assigned(text: str, lower: bytes) -> list[Redaction]:
    """Find such credentials. `lower` is the text in lower-case ASCII, with the same offsets."""
    found = []
    done = 0
    for keyword in _KEYWORD.finditer(lower):
        at = keyword.start()
        if at < done or not (separator := _SEPARATOR.match(text, _end_of(_NAME_END.match(text, at)))):
            continue
        start = at - _end_of(_NAME_START.match(text[max(at - 24, 0) : at][::-1]))
        name = text[start : separator.start()]
        in_query = separator[0] == "=" and text[start - 1 : start] in ("?", "&")
        sensitivity = _sensitivity_in_context(name, separator, lower, start, in_query)
        if sensitivity and (value := _match_value(text, name, separator.end(), in_query)):
            if redaction := _redaction(text, name, separator, value, sensitivity):
                found.append(redaction)
                done = redaction[1]
            elif value.end() - value.start() > _MAX_RESCANNED_LENGTH:
                done = value.end()
    return found


def _end_of(match: re.Match[str] | None) -> int:
    return match.end() if match else 0


def _sensitivity_in_context(
    name: str, separator: re.Match[str], lower: bytes, start: int, in_query: bool
) -> Sensitivity | None:
    if in_query and _URL_NAMES.fullmatch(name):
        return Sensitivity.SECRET
    if name.lower() == "key" and lower.endswith(_KEY_QUALIFIERS, 0, start):
        return Sensitivity.MAYBE_SECRET
    sensitivity = sensitivity_of(name)
    if sensitivity is Sensitivity.PHONE or (
        separator["call"] and not name.rpartition(".")[2].startswith(("set", "with"))
    ):
        return None
    if sensitivity is not Sensitivity.SECRET or separator["assigned"] or separator["call"]:
        return sensitivity
    if separator["verb"] in ("is", "was"):
        return sensitivity if _is_disclosed(separator, lower, start) else Sensitivity.MAYBE_SECRET
    is_argument = name.startswith("--") or (name == "PASSWORD" and lower.startswith(b"'", separator.end()))
    return sensitivity if is_argument and separator["space"] is not None else Sensitivity.MAYBE_SECRET


def _is_disclosed(separator: re.Match[str], lower: bytes, start: int) -> bool:
    """Return True for `my password is swordfish.`, and False for `my password is wrong.`"""
    text = separator.string
    if text[separator.end() : separator.end() + 1] in "\"'`“‘«„":
        return True
    word = _NAME_END.match(text, separator.end())
    if not word or not lower.endswith(b"my ", 0, start):
        return False
    return bool(_SENTENCE_END.match(text, word.end())) and not _ADJECTIVES.fullmatch(word[0])


def _match_value(text: str, name: str, at: int, in_query: bool) -> re.Match[str] | None:
    if in_query:
        return _IN_QUERY.match(text, at)
    bare = _COOKIES if name.lower().endswith("cookie") else _BARE
    return _QUOTED.match(text, at) or _CURLY_QUOTED.match(text, at) or bare.match(text, at)


def _redaction(
    text: str, name: str, separator: re.Match[str], match: re.Match[str], sensitivity: Sensitivity
) -> Redaction | None:
    start, end = match.span(match.re.groups)
    value = text[start:end]
    if name.lower() == "pass" and separator["space"] is not None and not any(map(str.isdigit, value)):
        return None  # the verb, as in `pass check=True`
    if match.re in (_QUOTED, _CURLY_QUOTED):
        # In `"Enter password: ")`, the quote closes a string and opens none.
        return (start, end, SECRET) if value[:1] not in " ,)" and is_secret(value, sensitivity) else None
    if _CODE.match(value) or _SENTENCE.match(text, start) or _FILL_IN_BLANK.match(text, start):
        return None
    in_json = separator[0].rstrip().endswith('":')
    value = re.split(r"[,}\]]", value, maxsplit=1)[0] if in_json else value.rstrip(".,;:)]}")
    end = start + len(value)
    if not is_secret(value, sensitivity) or _is_variable(value, name, separator[0], text[end : end + 1]):
        return None
    return start, end, SECRET


def _is_variable(value: str, name: str, separator: str, following: str) -> bool:
    """Return whether the value is a variable, as in `connect(password=db_password)`.

    In a settings file, the same letters would be the password.
    """
    if not _VARIABLE.fullmatch(value) or not sensitivity_of(value):
        return False
    if following in (",", ")"):
        return "_" in value or "." in value or not value.islower() or value in name.lower()
    return separator == " = " and ("." in value or value.isupper() or name.endswith(value))
