"""These are the pieces from which the detectors build their patterns.

Every repetition in a pattern is bounded or possessive, which keeps the time linear.
"""

import re
from typing import Any, cast

# In JSON, and in JSON inside that, backslashes precede each quote and line break.
QUOTE = r"""\\{0,7}+["']"""
LINE_BREAK = r"[ \t\r\\]{0,24}+\n"
LINE_END = rf"""(?:{LINE_BREAK}|[ \t\r]{{0,24}}+\Z|\\{{0,7}}+"(?:[,}}\]]|\Z))"""
# What `cat -n`, `grep -n`, an editor or a diff puts before a line.
MARGIN = r"(?: {0,8}+[0-9]{1,6}+(?:\\{0,7}+\r?\t|[→:|-]))?[+-]?"
NEXT_LINE = rf"{LINE_BREAK}{MARGIN}[ \t\r]{{0,40}}+"
# A letter that is not Latin, Greek or Cyrillic. Words of those scripts are not listed, so any may
# follow a label. The second range adds the vowel signs of Indic scripts and Thai.
OTHER_SCRIPT = r"(?:[^\W\x00-\u058f\u1e00-\u1fff]|[\u0900-\u0e7f])"


class _LazyPattern:
    def __init__(self, pattern: str, flags: int) -> None:
        self._source = pattern, flags

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(re.compile(*self._source), name)
        setattr(self, name, attribute)
        return attribute


def lazy(pattern: str, flags: int = 0) -> re.Pattern[str]:
    """Return a pattern that is compiled at its first use. Compiling all would slow the import."""
    return cast("re.Pattern[str]", _LazyPattern(pattern, flags))


# A quote that opens or closes a string of JSON.
STRING_DELIMITER = lazy(r'(?<!\\)(?>(?:\\\\)*)"')


def any_of(words: str | frozenset[str]) -> str:
    """Return a pattern for any of the alternatives. In a string, white space separates them."""
    return f"(?:{'|'.join(words.split() if isinstance(words, str) else sorted(words))})"


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


def before(text: str, at: int, limit: int = 200) -> str:
    """Return the end of what precedes the offset on its line."""
    return text[max(at - limit, 0) : at].rpartition("\n")[2]
