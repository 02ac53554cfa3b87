"""Keeps the choice of the user and session ids that are hashed steady, while the detectors change.

An id that is hashed one day and sent as it is the next splits a user in two at the destinations. So the
patterns here are those of release 0.1, and must stay as they are.
"""

import re

from spanferry.translation.privacy.detectors.names import Sensitivity, sensitivity_of
from spanferry.translation.privacy.detectors.numbers import is_card
from spanferry.translation.privacy.detectors.syntax import any_of, lazy

_SECRET_NAME = lazy(
    any_of(r"""
        pass(?:wor[dt]|wd|_?phrase|code)s?(?:_?(?:hash|confirm\w*|\d))? _(?:pwd|pw|secret)
        (?:db|sql|redis|smtp|mail|ftp|ssh|proxy|auth|user|admin|root)_?pass
        (?:api|access|secret|private|signing|encryption|master|account|subscription|auth)_?keys?
        (?:api|access|auth|refresh|id|session|bearer|security|bot|private|oauth)_?tokens?(?<!session_tokens)
        secret_key_base authorization
    """)
    + "$"
)
_MAYBE_SECRET_NAME = lazy(
    any_of("""
        ^(?:pwd|pw|auth) (?:^|_)pass secrets? credentials?
        (?:app|client|consumer|admin|service|license|licence|openai|anthropic|azure|stripe|functions)_?key
        (?<!page_)(?<!next_)(?<!continuation_)(?<!sync_)(?<!max_)(?<!per_)token
    """)
    + "$"
)
_KEY_VARIABLE = lazy(r"(?!.*(?:PUBLIC|CACHE|SORT|PARTITION|PRIMARY|FOREIGN|OBJECT))[A-Z0-9_]+_KEY")
_WORD_BREAK = lazy(r"(?<=[a-z0-9])(?=[A-Z])|[.-]")
_ASSIGNMENT = lazy(r"(?<![\w.-])([\w.-]{2,64}+)(?:=|:(?!:))(?=([\w/+@][^\s\"'&;(\[]{0,255}))", re.ASCII)
_LABEL = lazy(r"(?<![\w.?&-])([\w.-]{2,64}+)(?=[:=|][^\s=]{1,256}+$)")
_WEAK = (Sensitivity.RANDOM_SECRET, Sensitivity.QUOTED_SECRET, Sensitivity.HEADER)
_NO_VALUE = lazy(
    r"(?i:null|none|nil|true|false|undefined|str|string|required|optional|bearer|x{3,}|your[_-][a-z_-]+)"
    r"|(?:self|this|os|process|args|config|settings)\..*"
)
_NOT_A_WORD = lazy(r"(?=[^/].{5}).*?(?:[0-9!@#$%^&*+=]|[a-z][A-Z]|\w{20})")
_KEY = lazy(
    r"(?<![A-Za-z0-9])(?:sk-(?=[\w-]{0,60}[A-Z0-9]|[a-z]{20})|[sr]k_(?=live_|test_)|bf\+|xox[abeoprs]-)[\w-]{13}",
    re.ASCII,
)
_BARCODE = lazy(r"(?<![A-Za-z0-9])(?<![0-9][._-])(?<![0-9a-f]{4}-)[0-9]{13,19}+(?!\w|\.[0-9]|-[0-9a-f]{4})")


def was_hashed(identifier: str) -> bool:
    """Return whether the id has been hashed, for a reason that masking may no longer accept."""
    if len(identifier) >= 13 and (_KEY.search(identifier) or any(map(is_card, _BARCODE.findall(identifier)))):
        return True
    has_label = ":" in identifier or "=" in identifier
    return has_label and any(_is_secret(*pair) for pair in _ASSIGNMENT.findall(identifier))


def without_weak_labels(identifier: str) -> str:
    """Drop the labels that mark a secret in a text, but only a kind of id in `session_key:…` or `auth0:…`."""
    return _LABEL.sub(lambda label: "" if _is_weak(label[1]) else label[0], identifier)


def _is_weak(name: str) -> bool:
    return name.endswith("acct") or sensitivity_of(name) in _WEAK


def _is_secret(name: str, value: str) -> bool:
    words, value = _WORD_BREAK.sub("_", name).lower(), value.rstrip(".,:)]}")
    if _NO_VALUE.fullmatch(value):
        return False
    is_doubtful = _MAYBE_SECRET_NAME.search(words) or _KEY_VARIABLE.fullmatch(name)
    return bool(_SECRET_NAME.search(words) or (is_doubtful and _NOT_A_WORD.match(value)))
