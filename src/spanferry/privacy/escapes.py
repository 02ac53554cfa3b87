"""Looks through the escapes of JSON and URLs, which would hide `a\\u0040b.org` or `a%40b.org`."""

import re
from bisect import bisect_left

from spanferry.privacy.findings import Finder, Finding

_BACKSLASHED = re.compile(r"\\(?<!\\\\)\\*+(?:u([0-9a-fA-F]{4})|/)")
_PERCENT = re.compile(r"%(?:25)?([0-7][0-9a-fA-F])")


def find_through_escapes(text: str, find: Finder) -> list[Finding]:
    """No finding starts or ends inside a backslash escape, so JSON inside prose stays valid."""

    def find_in_urls_too(view: str) -> list[Finding]:
        if "%" in view and _PERCENT.search(view):
            return find(view) + _find_decoded(view, _PERCENT, find)
        return find(view)

    if "\\" not in text:
        return find_in_urls_too(text)
    for letter in "nrtbf":
        text = text.replace("\\" + letter, "\n\n")
    return _find_decoded(text, _BACKSLASHED, find_in_urls_too)


def _find_decoded(text: str, escape: re.Pattern[str], find: Finder) -> list[Finding]:
    positions: list[int] = []  # of each decoded character, in the decoded text
    saved = [0]  # how much shorter that text is, after each of them

    def decode(match: re.Match[str]) -> str:
        positions.append(match.start() - saved[-1])
        saved.append(saved[-1] + len(match[0]) - 1)
        return chr(int(match[1], 16)) if match[1] else "/"

    def original(offset: int) -> int:
        return offset + saved[bisect_left(positions, offset)]

    return [(original(start), original(end), mark) for start, end, mark in find(escape.sub(decode, text))]
