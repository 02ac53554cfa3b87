"""Looks through escapes, which would hide `a\\u0040b.org`, `a%40b.org` or `a&#64;b.org`."""

import html
import re
from bisect import bisect_left

from spanferry.translation.privacy.detectors.findings import Finder, Finding

_BACKSLASHED = re.compile(r"\\(?<!\\\\)\\*+(?:u([0-9a-fA-F]{4})|([/_.@+-]))")  # JSON and Markdown
_PERCENT = re.compile(r"%(?:25)?([0-7][0-9a-fA-F])")
_ENTITY = re.compile(r"&(?:#x([0-9a-fA-F]{2,4})|(#[0-9]{2,4}|nbsp|commat));")


def find_through_escapes(text: str, find: Finder) -> list[Finding]:
    """No finding starts or ends inside a backslash escape, so JSON inside prose stays valid."""

    def find_in_markup_too(view: str) -> list[Finding]:
        found = find(view)
        if "%" in view and _PERCENT.search(view):
            found += _find_decoded(view, _PERCENT, find)
        if "&" in view and _ENTITY.search(view):
            found += _find_decoded(view, _ENTITY, find)
        return found

    if "\\" not in text:
        return find_in_markup_too(text)
    for letter in "nrtbf":
        text = text.replace("\\" + letter, "\n\n")
    return _find_decoded(text, _BACKSLASHED, find_in_markup_too)


def _find_decoded(text: str, escape: re.Pattern[str], find: Finder) -> list[Finding]:
    positions: list[int] = []  # of each decoded character, in the decoded text
    saved = [0]  # how much shorter that text is, after each of them

    def decode(match: re.Match[str]) -> str:
        positions.append(match.start() - saved[-1])
        saved.append(saved[-1] + len(match[0]) - 1)
        return _character(match)

    def original(offset: int) -> int:
        return offset + saved[bisect_left(positions, offset)]

    return [(original(start), original(end), mark) for start, end, mark in find(escape.sub(decode, text))]


def _character(escape: re.Match[str]) -> str:
    if escape[1]:
        return chr(int(escape[1], 16))
    return (html.unescape(escape[0]) or " ") if escape.re is _ENTITY else escape[2]
