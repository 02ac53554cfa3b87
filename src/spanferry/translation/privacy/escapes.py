"""Runs a detector on text with its escapes decoded, to find `a\\u0040b.org`, `a%40b.org` or `a&#64;b.org`."""

import html
import re
from bisect import bisect_left

from spanferry.translation.privacy.redactions import Detector, Redaction

_BACKSLASHED = re.compile(r"\\(?<!\\\\)\\*+(?:u([0-9a-fA-F]{4})|([/_.@+-]))")  # JSON and Markdown
# Each keeps its length, so no offset moves.
_WHITE_SPACE = {"\\n": "\r\n", "\\t": "\r\t", "\\r": "\r\r", "\\b": "\r\n", "\\f": "\r\n"}
_PERCENT = re.compile(r"%(?:25)?([0-7][0-9a-fA-F])")
_ENTITY = re.compile(r"&(?:#x([0-9a-fA-F]{2,4})|(#[0-9]{2,4}|nbsp|commat|quot));")


def find_through_escapes(text: str, detect: Detector) -> list[Redaction]:
    """Return the redactions, at their offsets in `text`.

    None starts or ends inside a backslash escape, so JSON inside prose stays valid.
    """

    def find_in_markup_too(decoded: str) -> list[Redaction]:
        found = detect(decoded)
        if "%" in decoded and _PERCENT.search(decoded):
            found += _find_decoded(decoded, _PERCENT, detect)
        if "&" in decoded and _ENTITY.search(decoded):
            found += _find_decoded(decoded, _ENTITY, detect)
        return found

    if "\\" not in text:
        return find_in_markup_too(text)
    for escape, space in _WHITE_SPACE.items():
        text = text.replace(escape, space)
        if "\\" not in text:
            return find_in_markup_too(text)
    return _find_decoded(text, _BACKSLASHED, find_in_markup_too)


def _find_decoded(text: str, escape: re.Pattern[str], detect: Detector) -> list[Redaction]:
    positions: list[int] = []  # of each decoded character, in the decoded text
    saved = [0]  # how much shorter that text is, after each of them

    def decode(match: re.Match[str]) -> str:
        positions.append(match.start() - saved[-1])
        saved.append(saved[-1] + len(match[0]) - 1)
        return _character(match)

    def original(offset: int) -> int:
        return offset + saved[bisect_left(positions, offset)]

    return [
        (original(start), original(end), replacement)
        for start, end, replacement in detect(escape.sub(decode, text))
    ]


def _character(escape: re.Match[str]) -> str:
    if escape[1]:
        return chr(int(escape[1], 16))
    return (html.unescape(escape[0]) or " ") if escape.re is _ENTITY else escape[2]
