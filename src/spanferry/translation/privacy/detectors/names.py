"""Judges a value by the name beside it, such as `api_key` or `mobile`."""

import re
from enum import Enum, auto
from functools import lru_cache

from spanferry.translation.privacy.redactions import REPLACEMENTS


class Sensitivity(Enum):
    """A sensitivity is the kind of private value that a name suggests."""

    SECRET = auto()
    MAYBE_SECRET = auto()  # `token` is also a piece of a word, and `secret` a riddle's answer
    PIN = auto()
    PHONE = auto()


_NAMES = {
    Sensitivity.SECRET: re.compile(
        r"(?:pass(?:wor[dt]|wd|_?phrase|code)s?(?:_?(?:hash|confirm\w*|\d))?|_(?:pwd|pw|secret)"
        r"|(?:db|sql|redis|smtp|mail|ftp|ssh|proxy|auth|user|admin|root)_?pass"
        r"|(?:api|access|secret|private|signing|encryption|master|account|subscription|auth)_?keys?"
        r"|(?:api|access|auth|refresh|id|session|bearer|security|bot|private|oauth)_?tokens?(?<!session_tokens)"
        r"|secret_key_base|authorization|^(?:set_)?cookie)$"
    ),
    Sensitivity.MAYBE_SECRET: re.compile(
        r"(?:^(?:pwd|pw|auth)|(?:^|_)pass|secrets?|credentials?"
        r"|(?:app|client|consumer|admin|service|license|licence|openai|anthropic|azure|stripe|functions)_?key"
        r"|(?<!page_)(?<!next_)(?<!continuation_)(?<!sync_)(?<!max_)(?<!per_)token)$"
    ),
    Sensitivity.PIN: re.compile(r"(?:^|_)(?:pin|cvv2?|cvc)(?:_?(?:code|number))?$"),
    Sensitivity.PHONE: re.compile(
        r"(?:phone|(?:^|_)(?:mobile|tel|telefon[eo]?|fax|cell|msisdn|whatsapp))(?:_?(?:number|num|no))?s?$"
    ),
}
_KEY_VARIABLE = re.compile(r"(?!.*(?:PUBLIC|CACHE|SORT|PARTITION|PRIMARY|FOREIGN|OBJECT))[A-Z0-9_]+_KEY")
_WORD_BREAK = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|[ .-]")
_PLACEHOLDER = re.compile(
    r"(?i)null|none|nil|true|false|undefined|str|string|required|optional|bearer|[*.•]+|x{3,}"
    r"|(?:(?:bearer|basic|token) )?(?:\$?\{\{?[\w .:-]+\}?\}|(?-i:\$[A-Z_]+)|<[\w -]+>|%s|your[_ -][a-z_ -]+)"
)
_NOT_A_WORD = re.compile(r"[\d!@#$%^&*+=]|[a-z][A-Z]|\w{20}", re.ASCII)
_TYPE_NAME = re.compile(r"(?:[A-Z][a-z]{3,}){0,2}(?:Types?|Token|Credentials?|Config|Provider|Auth|Info)")
_PIN = re.compile(r"[0-9]{3,8}")


@lru_cache(maxsize=4096)
def _sensitivity_of(name: str) -> Sensitivity | None:
    words = _WORD_BREAK.sub("_", name).lower()
    found = next((sensitivity for sensitivity, pattern in _NAMES.items() if pattern.search(words)), None)
    return found or (Sensitivity.MAYBE_SECRET if _KEY_VARIABLE.fullmatch(name) else None)


def sensitivity_of(name: str) -> Sensitivity | None:
    return _sensitivity_of(name[-40:])


def is_secret(value: str, sensitivity: Sensitivity | None) -> bool:
    """Return whether the value must be masked as a secret, under a name of this sensitivity."""
    if sensitivity is Sensitivity.PIN:
        return bool(_PIN.fullmatch(value))
    is_possible = sensitivity is Sensitivity.SECRET or (
        sensitivity is Sensitivity.MAYBE_SECRET and _looks_secret(value)
    )
    return (
        is_possible
        and bool(value.strip())
        and value not in REPLACEMENTS
        and not _PLACEHOLDER.fullmatch(value)
    )


def _looks_secret(value: str) -> bool:
    if len(value) < 6 or " " in value or value[0] in "/<":
        return False
    return bool(_NOT_A_WORD.search(value)) and not _TYPE_NAME.fullmatch(value)
