"""Tells what kind of private value a name suggests, such as `api_key`, `mobile` or `Passwort`."""

from enum import Enum, auto
from functools import lru_cache
from typing import TypeVar

from spanferry.translation.privacy.detectors import vocabulary
from spanferry.translation.privacy.detectors.syntax import any_of, lazy


class Sensitivity(Enum):
    """A sensitivity says which values are private under a name."""

    SECRET = auto()  # any value
    PASSPHRASE = auto()  # any value, which may be several words
    MNEMONIC = auto()  # the dozen or more words that restore a wallet
    QUOTED_SECRET = auto()  # a quoted value, or one that is no word: `secret` also starts a remark
    MAYBE_SECRET = auto()  # a value that is no word: `token` is also a piece of a word
    RANDOM_SECRET = auto()  # a long random value: most things that are called `key` are no secret
    HEADER = auto()  # a scheme with its credentials, or cookies
    PIN = auto()
    PHONE = auto()
    ID_NUMBER = auto()


OptionalSensitivity = TypeVar("OptionalSensitivity", bound=Sensitivity | None)
_TAKING_WORDS = (Sensitivity.SECRET, Sensitivity.PASSPHRASE, Sensitivity.QUOTED_SECRET)

LABELS = {
    **dict.fromkeys(vocabulary.PASSWORD_LABELS, Sensitivity.SECRET),
    **dict.fromkeys(vocabulary.PASSPHRASE_LABELS, Sensitivity.PASSPHRASE),
    "mnemonic": Sensitivity.MNEMONIC,
    **dict.fromkeys(vocabulary.MAYBE_SECRET_LABELS, Sensitivity.MAYBE_SECRET),
    **dict.fromkeys(vocabulary.KEY_LABELS, Sensitivity.RANDOM_SECRET),
    **dict.fromkeys(vocabulary.PIN_LABELS, Sensitivity.PIN),
    **dict.fromkeys(vocabulary.IDENTITY_LABELS | vocabulary.IDENTITY_ACRONYMS, Sensitivity.ID_NUMBER),
}

_WORD_START = "(?<![a-z])"
_PUBLIC_KEYS = any_of("""
    public pub publishable site host cache sort partition primary foreign object idempotency row routing
    dedupe? lookup group shard s3 file storage translation i18n issue project kms gpg pgp ssh
""")
_PUBLIC_TOKENS = any_of(
    "page next continuation sync max per cursor pagination cancellation eos bos pad unk sep"
)
_SECRET_KEYS = any_of("""
    api access secret private priv signing encryption master account subscription auth shared preshared
""")
_SECRET_TOKENS = any_of("api access auth refresh id session bearer security bot private oauth")
_LIKELY_KEYS = any_of("""
    app application client consumer admin service role license licence product activation openai anthropic
    azure stripe functions wifi wpa network
""")
_PASSWORD_OWNERS = any_of(
    "db sql redis smtp mail email ftp ssh proxy auth user admin root store key wifi require"
)
_ACTIONS = any_of(
    "has is use show hide forgot reset change requires? needs? allow ask invalid wrong existing pull"
)
_DESCRIPTIONS = any_of(
    "ids? name url uri file path type hint arn ref address hash sha[0-9]* fingerprint prefix"
)

# How a name ends, and what that suggests. The first that fits counts.
_ENDINGS = [
    (None, rf"{_WORD_START}(?:{_PUBLIC_KEYS}_?keys?|{_PUBLIC_TOKENS}_tokens?|(?:boarding|bus|day)_pass)"),
    (Sensitivity.MAYBE_SECRET, rf"{_WORD_START}{_ACTIONS}_(?:password|secret|api_key)s?|session_tokens"),
    (Sensitivity.PASSPHRASE, r"pass_?phrases?"),
    (Sensitivity.SECRET, r"pass(?:wor[dt]|wd|code)s?(?:_?(?:hash|confirm[a-z]*))?|(?:^|_)pwd"),
    (Sensitivity.SECRET, rf"{_PASSWORD_OWNERS}_?pass|[a-z0-9]_(?:pw|secret)|secret_key_base"),
    (Sensitivity.SECRET, rf"{_SECRET_KEYS}_?keys?|{_SECRET_TOKENS}_?tokens?"),
    (Sensitivity.QUOTED_SECRET, r"^_*+(?:secret|pass|pw)"),
    (Sensitivity.HEADER, r"(?<!prior_)(?<!pre_)authorization|^(?:set_|http_)?cookie"),
    (Sensitivity.MAYBE_SECRET, r"(?:^_?|master)auth|_pass|secrets?|credentials?|creds|token"),
    (Sensitivity.MAYBE_SECRET, rf"{_LIKELY_KEYS}_?key"),
    (None, rf"_{_DESCRIPTIONS}"),
    (Sensitivity.RANDOM_SECRET, r"(?:^|_)(?:keys?|tokens|auth|cookies?)"),
    (Sensitivity.RANDOM_SECRET, r"(?:password|secret|token|api_?key)_\w+"),
]
_PATTERNS = [(sensitivity, lazy(f"(?:{ending})$")) for sensitivity, ending in _ENDINGS]
_PHONE = lazy(r"(?:phone|(?:^|_)(?:mobile|tel|telefon[eo]?|fax|cell|msisdn|whatsapp))s?$")
_STEM = lazy("|".join(vocabulary.STEMS))

_WORD_BREAK = lazy(r"(?<=[a-z0-9])(?=[A-Z])|[ .-]")
_VARIANTS = any_of("prod production staging dev test live old new value data b64 base64 hex plain v?[0-9]")
_VARIANT = lazy(rf"(?:_{_VARIANTS}|(?<=[a-z])[1-9])$")
_NUMBER = lazy(r"(?:_?(?:numbers?|num|code)|_(?:no|nr|id|#)|号码?|號碼?|字號|番号)_?$")


def expects_words(sensitivity: Sensitivity) -> bool:
    return sensitivity in (Sensitivity.PASSPHRASE, Sensitivity.MNEMONIC)


def doubted(sensitivity: OptionalSensitivity) -> OptionalSensitivity | Sensitivity:
    """Return the sensitivity for a place where a plain word is unlikely to be the secret."""
    return Sensitivity.MAYBE_SECRET if sensitivity in _TAKING_WORDS else sensitivity


def sensitivity_of(name: str) -> Sensitivity | None:
    return _sensitivity_of(name[-40:])


@lru_cache(maxsize=4096)
def _sensitivity_of(name: str) -> Sensitivity | None:
    words = _VARIANT.sub("", _WORD_BREAK.sub("_", name).lower())
    bare = _NUMBER.sub("", words)
    if listed := _listed(words) or (bare != words and _listed(bare)):
        return listed
    if _PHONE.search(bare):
        return Sensitivity.PHONE
    if not _STEM.search(words):
        return None
    found = next((sensitivity for sensitivity, pattern in _PATTERNS if pattern.search(words)), None)
    if name.isupper():  # the name of an environment variable
        if found is Sensitivity.RANDOM_SECRET and name.endswith("_KEY"):
            return Sensitivity.MAYBE_SECRET
        if name == "SECRET" or name.endswith("_PASS"):
            return Sensitivity.SECRET
    return found


def _listed(words: str) -> Sensitivity | None:
    """Look up the last one to three words, so that `customer_ssn` is found as `ssn`."""
    parts = words.split("_")
    endings = ("_".join(parts[-count:]) for count in (3, 2, 1))
    return next((LABELS[ending] for ending in endings if ending in LABELS), None)
