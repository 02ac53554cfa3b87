"""Detects API keys and tokens by their format."""

import re
import string
from collections.abc import Iterator

from spanferry.translation.privacy.detectors.key_formats import MARKED, PREFIXED
from spanferry.translation.privacy.detectors.syntax import lazy
from spanferry.translation.privacy.redactions import SECRET, Redaction

# Every key has 16 of the first kind of character in a row. Some go on with the second kind.
_CLASSES = dict.fromkeys(string.ascii_letters + string.digits + "_-+~", "k") | dict.fromkeys("./$!=%:", ".")
_RUNS = bytes(ord(_CLASSES.get(chr(byte), " ")) for byte in range(256))
_SHORTEST_KEY = b"k" * 16
_SHORTEST_MARKED_KEY = 26
_LONGEST_KEY = 4096
# A few words, like most long names and paths in source code.
_NAME = re.compile(r"(?>(?:[_.:/=-]*+(?:[A-Z]?[a-z]{2,15}+(?![a-z])|[A-Z]{2,15}+(?![A-Za-z]))){1,12})\W*+")

_START = "(?<![A-Za-z0-9])"
_HEAD = re.compile(rf"{_START}(?=([A-Za-z0-9]..))")
_FORMATS_BY_HEAD: dict[str, list[tuple[str, re.Pattern[str]]]] = {}
for _, _prefixes, _rest in PREFIXED:
    for _prefix in _prefixes.split():
        _format = lazy(rf"{_START}{re.escape(_prefix)}({_rest})", re.ASCII)
        _FORMATS_BY_HEAD.setdefault(_prefix[:3], []).append((_prefix, _format))
_MARKED = [(mark, lazy(_START + key, re.ASCII)) for _, mark, key in MARKED]

_WORD = "(?:[A-Z]?[a-z]{1,15}+[0-9]{0,3}+|[A-Z]{1,15}+|[0-9]{1,4}+)"
# As in `sk-your-key-here`, `sk-learn-for-beginners-2` and `ghp_xxxxxxxx`.
_NO_KEY = lazy(rf"(?:{_WORD}[_.-]){{1,12}}{_WORD}|(?:{_WORD}[_.-]){{0,3}}[xX_-]++")


def find_keys(text: str, ascii_text: bytes) -> list[Redaction]:
    """Find such keys. `ascii_text` is the text in ASCII, with the same offsets."""
    found: list[Redaction] = []
    runs = ascii_text.translate(_RUNS) + b" "
    at = runs.find(_SHORTEST_KEY)
    while at >= 0:
        start, end = runs.rfind(b" ", 0, at) + 1, runs.find(b" ", at)
        if not _NAME.fullmatch(text, start, end) and not _is_file(ascii_text[start:end]):
            found += _find_in_run(text, start, end)
        at = runs.find(_SHORTEST_KEY, end)
    return found


def _is_file(run: bytes) -> bool:
    """Return whether the run is so much Base64 that it would hold a key's prefix by chance."""
    return len(run) > _LONGEST_KEY and run.translate(None, b"+/=").isalnum()


def _find_in_run(text: str, start: int, end: int) -> Iterator[Redaction]:
    for head in _FORMATS_BY_HEAD.keys() & _HEAD.findall(text, start, end):
        for prefix, key_format in _FORMATS_BY_HEAD[head]:
            if text.find(prefix, start, end) >= 0:
                keys = key_format.finditer(text, start, end)
                yield from ((*key.span(), SECRET) for key in keys if not _NO_KEY.fullmatch(key[1]))
    if end - start >= _SHORTEST_MARKED_KEY:
        run = text[start:end]
        for mark, key_format in _MARKED:
            if mark in run:
                yield from ((*key.span(), SECRET) for key in key_format.finditer(text, start, end))
