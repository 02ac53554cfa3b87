"""Finds the names and words in a text that may label a private value."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import chain
from operator import itemgetter

from spanferry.translation.privacy.detectors.names import LABELS, Sensitivity, doubted, sensitivity_of
from spanferry.translation.privacy.detectors.syntax import lazy, word_set
from spanferry.translation.privacy.detectors.vocabulary import IDENTITY_ACRONYMS, LABEL_ENDINGS, STEMS
from spanferry.translation.privacy.redactions import REPLACEMENTS

Label = tuple[int, int, Sensitivity]  # start, end, and what it suggests

_NAME_START = lazy(r"([\w.-]*+)(?: [A-Za-z]++)?", re.ASCII)  # and the word before; matched on reversed text
_NAME_END = lazy(r"[\w-]{0,24}+", re.ASCII)
_QUALIFIED = word_set("key keys token pass")  # as in `API key` or `boarding pass`
_USER = lazy("user|login")
_JOINERS = {"_": "[ _-]?", "'": "['’]"}
_FREQUENT = word_set("no number code license file sort green access identity")

# A label in ASCII is looked for only if the text has its most telling word, or its words run together.
_BY_WORD: dict[str, list[str]] = {}
# Any other is looked for only if the text has its script, which the first byte of a letter's UTF-8 tells.
_BY_SCRIPT: dict[int, list[tuple[str, str]]] = {}
for _label in LABELS:
    _words = re.split("[_']", _label)
    _telling = max(_words, key=lambda word: (word not in _FREQUENT, len(word)))
    if _label.isascii():
        for _word in {_telling, "".join(_words)}:
            _BY_WORD.setdefault(_word, []).append(_label)
    else:
        _BY_SCRIPT.setdefault(min(byte for byte in _label.encode() if byte >= 0xC0), []).append(
            (_telling, _label)
        )
KEYWORDS = frozenset(_BY_WORD)


def find_labels(text: str, lower: str, keywords: set[str], *, has_number: bool) -> list[Label]:
    """Return the labels in order. `lower` is the text in lower-case ASCII, which has the `keywords`."""
    found: list[Label] = []
    for stem in STEMS:
        if stem in lower:
            found += _find_names(text, lower, stem)
    for ending in LABEL_ENDINGS if has_number else ():
        if ending in text:
            found += _find_names(text, text, ending)
    for word in keywords:
        for label in _BY_WORD.get(word, ()):
            found += _find_listed(text, lower, label)
    if not text.isascii():
        found += _find_outside_ascii(text)
    if len(found) < 2:
        return found
    # Of labels that start together, the longest is the most exact.
    return list({label[0]: label for label in sorted(found, key=itemgetter(0, 1))}.values())


def _find_names(text: str, searched: str, stem: str) -> Iterator[Label]:
    at = searched.find(stem)
    while at >= 0:
        head, tail = _NAME_START.match(text[max(at - 40, 0) : at][::-1]), _NAME_END.match(text, at)
        assert head  # both match the empty string
        assert tail
        start, end = at - head.end(1), tail.end()
        name = searched[start:end]
        is_replacement = text.startswith(REPLACEMENTS, start - 1)  # masking twice changes nothing
        if is_replacement or (name == "pass" and _is_verb_or_result(text, searched, start, end)):
            sensitivity = None
        elif name in _QUALIFIED and head.end() > head.end(1):
            # `API key` is more often the subject of a remark than `api_key` is.
            sensitivity = doubted(sensitivity_of(text[at - head.end() : end]))
        else:
            sensitivity = sensitivity_of(text[start:end])
        if sensitivity and sensitivity is not Sensitivity.PHONE:
            yield start, end, sensitivity
        at = searched.find(stem, end)


def _is_verb_or_result(text: str, lower: str, start: int, end: int) -> bool:
    """Return True for `pass check=True` and `PASS: TestLogin`, and False for `user ada pass hunter2`."""
    is_assigned = text.startswith(("=", " =", '"', "'", "\\"), end) or text.startswith("ass:", start + 1)
    return not (is_assigned or _USER.search(lower, max(start - 64, 0), start))


def _find_outside_ascii(text: str) -> Iterator[Label]:
    encoded = text.encode(errors="ignore")
    if groups := [labels for byte, labels in _BY_SCRIPT.items() if byte in encoded]:
        has_case = any(_is_spaced(group[0][1]) for group in groups)
        # `İ` is the one capital that would become two characters, and move the offsets.
        lower = text.replace("İ", "i").lower() if has_case else text
        for word, label in chain.from_iterable(groups):
            if word in lower:
                yield from _find_listed(text, lower, label)


def _find_listed(text: str, lower: str, label: str) -> Iterator[Label]:
    for match in _pattern_of(label).finditer(lower):
        start, end = match.span()
        if (lower[start - 1 : start].isalpha() and _is_spaced(label)) or text.startswith(
            REPLACEMENTS, start - 1
        ):
            continue
        is_meant = text[start:end].isupper() or text.startswith(("=", '"', "'", "_"), end)
        if label not in IDENTITY_ACRONYMS or (is_meant and not text.endswith("_", 0, start)):
            yield start, end, LABELS[label]


@cache
def _pattern_of(label: str) -> re.Pattern[str]:
    pattern = "".join(_JOINERS.get(character, character) for character in label)
    suffix = "(?:[_-]?(?:number|num|no|code))?"
    return re.compile(rf"{pattern}{suffix}(?![^\W\d_])" if _is_spaced(label) else pattern)


def _is_spaced(label: str) -> bool:
    """Return whether the label is Latin, Greek or Cyrillic. Other scripts join words or particles to it."""
    return label[0] < "\u0530" or "\u1e00" <= label[0] <= "\u1eff"
