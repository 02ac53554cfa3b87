"""A redaction is a range of a text that must not be delivered, with the text that replaces it."""

from collections.abc import Callable, Iterable

Redaction = tuple[int, int, str]  # start, end and replacement
Detector = Callable[[str], list[Redaction]]

SECRET = "[SECRET]"
PRIVATE_KEY = "[PRIVATE_KEY]"
EMAIL = "[EMAIL]"
PHONE = "[PHONE]"
CARD = "[CARD]"
IBAN = "[IBAN]"
ID_NUMBER = "[ID_NUMBER]"
REPLACEMENTS = (SECRET, PRIVATE_KEY, EMAIL, PHONE, CARD, IBAN, ID_NUMBER)


def apply_redactions(text: str, redactions: Iterable[Redaction]) -> str:
    """Return the masked text. Redactions that overlap become one, with the replacement of the first."""
    parts: list[str] = []
    done = 0
    for start, end, replacement in sorted(redactions, key=lambda redaction: (redaction[0], -redaction[1])):
        if start >= done:
            parts += text[done:start], replacement
        done = max(done, end)
    parts.append(text[done:])
    return "".join(parts)
