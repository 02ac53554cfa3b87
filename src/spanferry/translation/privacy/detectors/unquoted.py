"""Tells an unquoted secret from the code or the remark that may stand in its place.

In `password = butterfly`, only the word and what surrounds it tell a setting from a program.
"""

import re

from spanferry.translation.privacy.detectors.syntax import LINE_END, any_of, lazy
from spanferry.translation.privacy.detectors.values import is_random, is_term, words_of
from spanferry.translation.privacy.detectors.vocabulary import COMMON_WORDS, KEYWORDS, NAME_WORDS

_NAME = r"[A-Za-z_$]\w{0,80}+"
_PATH = rf"{_NAME}(?:(?:[?!]?\.|->|::){_NAME}){{0,8}}"
_EXPRESSIONS = {
    "a call, an index or a generic type": rf"[!&*@]{{0,2}}{_PATH}!?(?:[(\[]|<[A-Za-z&])",
    "a template": r"[$#]?\{[{\w ]|\$\(|<%|<[\w -]{1,64}+>|%\(",
    "a bracket before a space or a string": r"[\[{(]++(?:[\s\"'\\)\]}]|\.\.\.|\Z)",
    "a list, an object or a function": r"&?[\[{(]++[A-Za-z_][\w.]{0,40}+[\s,:.()\[\]]",
    "a regular expression": r"/[\[(^\\]",
    "a tag of YAML": r"![A-Za-z]++ ",
    "the end of an index": r"\w++[)\]]\.",
    "a product": r"[0-9] ?\*",
    "an operator": r"[|>?!&*=+%-]{1,3}(?:[\s,;)]|\Z)",
    "a parameter of SQL": r"(?:[:@][A-Za-z_]++|[:@]p[0-9]{1,2}|[$?:][0-9]{0,2}|%s)(?:[\s,;)\"'\\]|\Z)",
}
_EXPRESSION = lazy("|".join(_EXPRESSIONS.values()), re.ASCII)
_STRAY_SIGN = lazy(r"[)\]}][A-Za-z0-9]|\w[#^~@]|\w[$!%]\w")  # as in `xK9(m#2`, which is no call
_FIRST_NAME = lazy(r"\w++")
_VARIABLE = lazy(rf"(?:!!?|[&*@])?({_PATH})[?!]?", re.ASCII)
_NUMBERED = lazy(r"[0-9!]$")  # like `hunter2` or `Welcome!`
_SIZED_TYPE = lazy(r"(?i:u?int|u|i|f|float|bytes|base|sha)(?:8|16|32|64|128|256)$")

_STATEMENTS = any_of("const let var val final def if elif while case return")
# How a line of a program may start.
_PROGRAM_LINES = {
    "a statement": rf"^[^A-Za-z]*+{_STATEMENTS} |\b(?:const|let|var) ",
    "a tuple": r"^[^A-Za-z]*+(?:\w++, ){1,8}\w++$",
    "a member": r"\b(?:self|this)\.|->",
    "a condition": r" \? ",
    "a variable of PHP or Ruby": r"[$@]\w++$",
}
_PROGRAM = lazy("|".join(_PROGRAM_LINES.values()))
_MEMBER = lazy(r"\.|->|::")
_INDENTED = lazy(r"  [a-z][\w.]*+$|\b[a-z]++[A-Z]\w*+$")  # or in camel case, as few settings are
_OPERATORS = any_of(r"\+ \|\|? && \?\?? = % if or and as instanceof")
_CONTINUATION = lazy(rf" {_OPERATORS} |[,;]{LINE_END}| ?[)}}]")
_COUNT = lazy(r"-?[0-9]{1,3}(?:\+|-[0-9]{1,3})?")
_NEXT_WORD = lazy(r",? (?!(?:and|then|but|please|thanks)\b|\w++ ?[:=])[^\s#(/|-]")


def is_expression(text: str, start: int, value: str) -> bool:
    """Return whether the value, which is at `start`, begins a piece of code other than a variable."""
    if value.removeprefix("[]").rstrip("!?").lower() in KEYWORDS:  # a type, as in `[]byte`
        return True
    if not _EXPRESSION.match(text, start) or _STRAY_SIGN.search(value):
        return False
    first_name = _FIRST_NAME.search(value)
    is_jumble = is_random(value) and not value.islower() and len(words_of(value)) > 3
    return not (is_jumble or (first_name and _is_scrambled(first_name[0])))


def is_variable(value: str, line: str, separator: str, following: str) -> bool:
    """Return whether the value names a variable or a type. `line` ends with the name before it."""
    variable = _VARIABLE.fullmatch(value)
    if not variable or _is_scrambled(variable[1]):
        return False
    words = [word.lower() for word in words_of(value) if not word.isdigit()]
    is_continued = bool(_CONTINUATION.match(following)) or (following[:1] in (",", ";") and _is_open(line))
    is_program = separator.strip() == ":=" or bool(_PROGRAM.search(line))
    is_member = bool(_MEMBER.search(value)) and (separator != "=" or is_continued or _is_usual_name(words))
    if _NUMBERED.search(value) and not _SIZED_TYPE.match(value):
        is_code = is_continued or is_program or (is_member and " " in separator)
        return is_code and not NAME_WORDS.isdisjoint(words[-1:]) and not value[-2:].isdigit()
    if is_program or is_member or re.split(r"\W", line)[-1] == value:
        return True
    is_indented = "=" in separator and bool(_INDENTED.search(line)) and (separator != "=" or "  " in line)
    if separator == "=" and not (is_continued or is_indented or following.startswith(", ")):
        return False  # an environment variable, or a connection string
    if _SIZED_TYPE.match(value) or _is_usual_name(words):
        return True
    # What is left is an unknown word, or a few. One long word is the likeliest to be a password.
    is_name = len(words) > 1 or len(value) < 6
    if separator == " = ":
        return is_continued or (is_indented and is_name) or len(value) < 3 or value.endswith("ed")
    return is_continued and (is_name or (" " in separator and not following.startswith((", ", "}", " }"))))


def _is_scrambled(name: str) -> bool:
    """Return whether the name is random letters. `b64decode` and `toUtf8` have too few pieces for that."""
    return any(
        is_random(part) and (len(words_of(part)) > 3 or len(part) >= 20) for part in re.split("[._]", name)
    )


def _is_open(line: str) -> bool:
    return line.count("(") + line.count("{") > line.count(")") + line.count("}")


def _is_usual_name(words: list[str]) -> bool:
    """Return True for `new_password` and `userInput`, and False for `blue_whale` and `my_secret`."""
    return not words or (words[0] not in ("my", "super", "top") and not NAME_WORDS.isdisjoint(words))


def is_remark(value: str, following: str) -> bool:
    """Return whether the value is a word that describes the secret, or starts a sentence."""
    word = value.replace("-", "").replace("'", "").replace("’", "").strip("*_")
    if _COUNT.fullmatch(value) or (is_term(value) and _NEXT_WORD.match(following)):
        return True
    if not word.isalpha() or is_random(word):
        return False
    return is_common(word) or bool(_NEXT_WORD.match(following))


def is_argument(value: str, following: str) -> bool:
    """Return True for `--password swordfish shop`, and False for `--password flag to set`."""
    words = [value, *following.split()[:1]]
    return (
        not (value.istitle() or value.isupper())
        and value not in NAME_WORDS
        and not any(map(is_common, words))
    )


def is_common(word: str) -> bool:
    """Return whether the word is too usual in remarks to be taken for a password."""
    return word.lower() in COMMON_WORDS
