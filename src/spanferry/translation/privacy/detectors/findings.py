"""A stretch of text that must not leave, and how it is replaced."""

from collections.abc import Callable, Iterable

Finding = tuple[int, int, str]  # start, end, and the mark that takes its place
Finder = Callable[[str], list[Finding]]

SECRET = "[SECRET]"
PRIVATE_KEY = "[PRIVATE_KEY]"
EMAIL = "[EMAIL]"
PHONE = "[PHONE]"
CARD = "[CARD]"
IBAN = "[IBAN]"
MARKS = (SECRET, PRIVATE_KEY, EMAIL, PHONE, CARD, IBAN)


def splice(text: str, findings: Iterable[Finding]) -> str:
    """Findings that overlap become one, under the mark of the first."""
    parts: list[str] = []
    done = 0
    for start, end, mark in sorted(findings, key=lambda finding: (finding[0], -finding[1])):
        if start >= done:
            parts += text[done:start], mark
        done = max(done, end)
    parts.append(text[done:])
    return "".join(parts)
