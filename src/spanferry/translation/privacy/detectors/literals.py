"""Reads the value that starts at an offset of a text, with or without quotes."""

import re

from spanferry.translation.privacy.detectors.harmless_formats import SCHEME
from spanferry.translation.privacy.detectors.syntax import LINE_END, STRING_DELIMITER, before, lazy
from spanferry.translation.privacy.detectors.vocabulary import COMMON_WORDS, KEYWORDS, NAME_WORDS

Span = tuple[int, int]

_QUOTED = lazy(
    r"""(?:[bfru@](?=\\*+["']))?((?:\\{0,7}"){3}|\\{0,7}["'`])((?>(?:(?<=\w)''(?=\w)|(?!\1)(?:\\.|[^\r\n]))*))"""
)
_CURLY_QUOTED = lazy(r"([“‘«„「『]) ?([^“”‘’»」』\n]{0,256}+)")
_BARE_CHARACTERS = {
    "most of ASCII": r"[!#-%(-:=-\[\]-_a-~]++",
    "the rest, up to East Asian scripts, which put no space after it": r"[\u00a1-\u20cf]",
    "an apostrophe inside a word": r"'(?=\w)",
    "a sign that starts no further setting": r"[&;](?![\w .%-]{1,40}=|amp;)",
    "a sign that starts no tag": r"<(?!/|br)",
    "an escape": r"\\++[^\s\"']",
}
_BARE = lazy(rf"(?:(?i:{SCHEME}) (?! ))?((?>(?:{'|'.join(_BARE_CHARACTERS.values())})+))")
_WORDS = lazy(rf"[^\W_]++(?:[ -][^\W_]++){{1,23}}(?=[.!,]?{LINE_END}|[.,] )")
_OPENING = {")": "(", "]": "[", "}": "{"}
_AFTER_STRING = tuple(",)+;.}]>%:")


def read_quoted(text: str, at: int) -> Span | None:
    """Return the span between the quotes. It is empty if the quote ends a string, as in `"Password: ")`."""
    quoted = _QUOTED.match(text, at) or _CURLY_QUOTED.match(text, at)
    if not quoted:
        return None
    quote, value = quoted.groups()
    if value.startswith((" ", ", ", ") ")) or (
        value.startswith(_AFTER_STRING) and before(text, at).count(quote) % 2
    ):
        return at, at
    start, end = quoted.span(2)
    # A value that was cut short ends with the string around it.
    closing = STRING_DELIMITER.search(text, start, end) if quote[0] == "\\" else None
    return start, closing.start() if closing else end


def read_bare(text: str, at: int) -> Span | None:
    """Return the span of a value without quotes, less a scheme before it and punctuation after it."""
    bare = _BARE.match(text, at)
    if not bare:
        return None
    start, value = bare.start(1), bare[1]
    if text.endswith(('":', '": '), 0, at):  # a number in JSON
        return start, start + len(re.split(r"[,}\]]", value, maxsplit=1)[0])
    kept = value.rstrip(".,;:)]}")
    following = value[len(kept) : len(kept) + 1]
    is_closing = following in _OPENING and kept.count(_OPENING[following]) > kept.count(following)
    return start, start + len(kept) + is_closing


def read_passphrase(text: str, at: int, *, is_expected: bool) -> Span | None:
    """Return the span of several words that make no sentence. Unless expected, they must be unusual ones."""
    phrase = _WORDS.match(text, at)
    if not phrase or " " not in phrase[0]:
        return None
    words = phrase[0].lower().split()
    usual = [word for word in words if word in COMMON_WORDS or word in NAME_WORDS or word in KEYWORDS]
    if is_expected:
        return phrase.span() if len(usual) * (3 if words[0] in usual else 2) < len(words) else None
    is_even = phrase[0].islower() or (phrase[0].istitle() and len(words) > 2)
    return phrase.span() if is_even and len(usual) * 4 <= len(words) else None
