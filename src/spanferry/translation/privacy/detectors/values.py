"""Judges a value by its looks: whether it is random, a word, or a stand-in for a secret."""

import re

from spanferry.translation.privacy.detectors.harmless_formats import INTERPOLATION, SCHEME, STAND_IN, TERM
from spanferry.translation.privacy.detectors.names import Sensitivity, sensitivity_of
from spanferry.translation.privacy.detectors.syntax import lazy
from spanferry.translation.privacy.detectors.vocabulary import COMMON_WORDS, MESSAGE_WORDS, PASSWORD_LABELS

_CONSTANT = lazy(r"[A-Z]++(?:_[A-Z]++){0,8}")
_SIGN = lazy(r"[0-9]|[A-Za-z][!@#$%^&*+=]|^[!$%^]\w", re.ASCII)
_PIECE = lazy(r"[A-Z]?[a-z]++|[A-Z]+(?![a-z])|[0-9]++")
_KEY = lazy(r"[A-Za-z0-9_+/.~:-]{16,}+={0,3}")
_STARTS_WITH_WORDS = lazy(r"[A-Z]?[a-z]{3,}+[:/.]|(?:[A-Z]?[a-z]{3,}+[_-]){2}")
_UUID = lazy(r"[0-9a-fA-F]{8}-[0-9a-fA-F-]{27}")
_HEADERS = {
    "a known scheme": rf"(?i:{SCHEME}) \S{{4,}}+",
    "another scheme": r"\S++ (?:\S{16}|\w++=).*+",
    "cookies": r"[^\s=;]++=\S.*+",
}
_CREDENTIALS = lazy("|".join(_HEADERS.values()))
_NEVER_WORDS = (Sensitivity.RANDOM_SECRET, Sensitivity.MAYBE_SECRET, Sensitivity.PIN)
_IDENTIFIER = r"(?>(?:[A-Z]?[a-z]{2,15}+(?![a-z])[._]?){1,8})"
_WORDS = lazy(rf"(?!(?i:{SCHEME}) ){_IDENTIFIER}(?:[\s(\[]|[,;:)](?!\w)|\Z)|[a{{(]\s")
_GENERATED_PASSWORD = lazy(r"(?=.*[a-z])(?=.*[A-Z0-9])(?!0x)[^\s/.()\[\]{}]{8,64}")
_KEY_ID = lazy("[0-9A-F]{16}")  # of PGP
_PIN = lazy(r"[0-9]{3,8}|[0-9]{3}[ -][0-9]{3}")


def is_secret(value: str, sensitivity: Sensitivity | None) -> bool:
    """Return whether a literal value must be masked as a secret, under a name of this sensitivity."""
    match sensitivity:
        case Sensitivity.RANDOM_SECRET:
            is_possible = _is_key(value)
        case Sensitivity.MAYBE_SECRET:
            is_possible = _is_no_word(value)
        case Sensitivity.SECRET | Sensitivity.PASSPHRASE:
            is_possible = not _is_message(value)
        case Sensitivity.QUOTED_SECRET:
            is_sentence = value.count(" ") > 2 or value.partition(" ")[0].lower() in COMMON_WORDS
            is_possible = len(value) >= 6 and not is_sentence and not _is_message(value)
        case Sensitivity.HEADER:
            is_possible = _is_no_word(value) or bool(_CREDENTIALS.fullmatch(value))
        case Sensitivity.MNEMONIC:
            return value.count(" ") >= 11 and value.replace(" ", "").isalpha() and value.islower()
        case Sensitivity.PIN:
            return bool(_PIN.fullmatch(value))
        case _:
            return False
    return is_possible and not is_stand_in(value)


def is_generated(value: str, sensitivity: Sensitivity) -> bool:
    """Return whether the value is so random that a label anywhere near it is enough."""
    if sensitivity in (Sensitivity.SECRET, Sensitivity.PASSPHRASE) and _GENERATED_PASSWORD.fullmatch(value):
        return is_random(value) and is_secret(value, Sensitivity.MAYBE_SECRET)
    return sensitivity is not Sensitivity.PIN and is_secret(value, Sensitivity.RANDOM_SECRET)


def is_term(value: str) -> bool:
    """Return whether the value is a usual thing with digits or signs, such as `OAuth2` or a date."""
    return bool(TERM.fullmatch(value))


def is_uuid(value: str) -> bool:
    return bool(_UUID.fullmatch(value))


def is_word_at(text: str, at: int, sensitivity: Sensitivity) -> bool:
    """Return whether a word or a name starts here, and the sensitivity rules that out."""
    return sensitivity in _NEVER_WORDS and bool(_WORDS.match(text, at))


def is_stand_in(value: str) -> bool:
    """Return whether the value only shows where a secret goes, or where it is kept."""
    if STAND_IN.fullmatch(value.strip()) or (_CONSTANT.fullmatch(value) and _names_secret(value)):
        return True
    rest = INTERPOLATION.sub("", value)
    return rest != value and not any(map(_is_no_word, rest.split()))


def is_caption(value: str, name: str) -> bool:
    """Return whether the value spells out its name, as in `TOKEN = "token"`. `password` may be a password."""
    if value.istitle() and value.lower() in PASSWORD_LABELS:  # a translation
        return True
    return value != "password" and "".join(words_of(value)).lower() == "".join(words_of(name)).lower() != ""


def _names_secret(constant: str) -> bool:
    return bool(sensitivity_of(constant)) and not constant.startswith("SUPER")


def words_of(name: str) -> list[str]:
    """Split a name at signs, digits and changes of case."""
    return _PIECE.findall(name)


def is_random(value: str) -> bool:
    """Return whether letters, capitals and digits alternate more often, or less, than they do in words."""
    lengths = [len(piece) for piece in words_of(value)]
    longest_word = 28 if value.isupper() else 20  # constants run their words together
    return sum(lengths) >= 6 and (sum(lengths) < 3 * len(lengths) or max(lengths) >= longest_word)


def _is_key(value: str) -> bool:
    is_id = is_uuid(value) or _KEY_ID.fullmatch(value) or _STARTS_WITH_WORDS.match(value)
    if is_id or not _KEY.fullmatch(value):
        return False
    return any(len(part) - part.count("/") >= 12 and _is_mixed(part) for part in re.split("[_.:-]", value))


def _is_mixed(part: str) -> bool:
    if part.isdigit() or (part.isalpha() and part.islower() and len(part) < 26):
        return False
    return is_random(part) or sum(map(str.isdigit, words_of(part))) >= 3


def _is_no_word(value: str) -> bool:
    if len(value) < 6 or " " in value or sum(map(str.isalnum, value[:64])) < 5 or is_term(value):
        return False
    return bool(_SIGN.search(value)) or is_random(value)


def _is_message(value: str) -> bool:
    """Return whether the value speaks about a secret, like `Must be 8 characters long`."""
    if value.endswith((":", ": ")) and value.istitle():  # a prompt
        return True
    words = value.lower().replace("_", " ").rstrip(".!?: ").split()
    if len(words) < 2 or (" " not in value and not value.replace("_", "").isalpha()):
        return False
    is_heading = (
        " " in value and value[0].isupper() and any(map(sensitivity_of, words[-1:])) and "my" not in words
    )
    return is_heading or not MESSAGE_WORDS.isdisjoint(words)
