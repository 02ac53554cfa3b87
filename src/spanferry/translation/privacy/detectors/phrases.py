"""Detects secrets by their place in a known command, call, statement or file."""

import re
from collections.abc import Iterator

from spanferry.translation.privacy.detectors.names import Sensitivity
from spanferry.translation.privacy.detectors.phrase_formats import ANY_VALUE, COMMANDS, NO_WORD, RANDOM
from spanferry.translation.privacy.detectors.syntax import lazy
from spanferry.translation.privacy.detectors.values import is_secret
from spanferry.translation.privacy.redactions import SECRET, Redaction


def _commands() -> Iterator[tuple[str, str]]:
    for programs, rest in COMMANDS.items():
        for name in programs.split():
            keyword = max(name.lower().replace("_", "-").split("-"), key=len)
            # In `--name mysql` and `/var/lib/mysql`, the options that follow are another program's.
            yield keyword, rf"{name}(?<![\w-]{name})(?<!name {name})(?<!lib/{name}){rest}"


def _by_keyword() -> dict[str, list[tuple[re.Pattern[str], Sensitivity]]]:
    tables = {
        Sensitivity.SECRET: [*_commands(), *ANY_VALUE],
        Sensitivity.MAYBE_SECRET: NO_WORD,
        Sensitivity.RANDOM_SECRET: RANDOM,
    }
    phrases: dict[str, list[tuple[re.Pattern[str], Sensitivity]]] = {}
    for sensitivity, table in tables.items():
        for keywords, pattern in table:
            phrase = lazy(pattern), sensitivity
            for keyword in keywords.split():
                phrases.setdefault(keyword, []).append(phrase)
    return phrases


_BY_KEYWORD = _by_keyword()
KEYWORDS = frozenset(_BY_KEYWORD)


def find_phrases(text: str, keywords: set[str]) -> list[Redaction]:
    """Find such secrets. `keywords` are among the words of the text, in lower case."""
    phrases = {phrase for keyword in keywords for phrase in _BY_KEYWORD.get(keyword, ())}
    return [
        (*match.span(match.lastindex or 0), SECRET)
        for pattern, sensitivity in phrases
        for match in pattern.finditer(text)
        if is_secret(match[match.lastindex or 0], sensitivity)
    ]
