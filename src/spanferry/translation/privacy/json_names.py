"""Tells which values of a JSON text are private because of the names around them."""

import re
from dataclasses import dataclass, field

from spanferry.translation.privacy.detectors.identities import is_id_number
from spanferry.translation.privacy.detectors.names import Sensitivity, doubted, sensitivity_of
from spanferry.translation.privacy.detectors.numbers import is_phone
from spanferry.translation.privacy.detectors.syntax import any_of, lazy, word_set
from spanferry.translation.privacy.detectors.values import is_caption, is_secret
from spanferry.translation.privacy.redactions import ID_NUMBER, PHONE, SECRET

# As in `{"name": "DB_PASSWORD", "value": …}` and `{"selector": "#password", "text": …}`.
_NAMING_KEYS = word_set("name key field label selector element")
_NAMED_KEYS = word_set("value text")
# Under `"password": {…}`, these describe the field and do not hold its value.
_DESCRIBING_KEYS = word_set("""
    type title description format pattern minlength maxlength minimum maximum minitems maxitems properties
    required $ref $comment $defs definitions contentencoding contentmediatype in scheme bearerformat name id
    label placeholder hint help message msg error errors code status state kind scope scopes provider source
    env user username amount currency version length
""")
_EXAMPLE_KEYS = word_set("enum const default example examples")
_MESSAGE_KEYS = word_set(
    "errors error messages labels placeholders validation rules dependencies devdependencies"
)
_PRIVATE_JWK_KEYS = word_set("k d p q dp dq qi")

_KEY = re.compile(r'"([^"\\]{1,64}+)\\*+"\s*+:')
_NAMING_VALUE = lazy(rf'(?i:"{any_of(_NAMING_KEYS)})\\*+": ?\\*+"([^"\\]{{1,128}}+)')
_NAME_IN_LIST = re.compile(r'"([^"\\]{1,64}+)\\*+"(?=\s*+[,\]])')
_FOUND_IN_PROSE = {None, Sensitivity.RANDOM_SECRET}
_ROWS = re.compile(r"\[\s*+\[")
_KUBERNETES_SECRET = re.compile(r'"kind": ?"Secret"')


def has_sensitive_name(text: str) -> bool:
    """Return whether the text may be JSON with a value that only its name shows to be private."""
    if '"' not in text or text[:64].lstrip()[:1] not in ("{", "[", '"'):
        return False
    names = set(_KEY.findall(text))
    if not _NAMED_KEYS.isdisjoint(names) or "Value" in names:
        names.update(_NAMING_VALUE.findall(text))
    if _ROWS.search(text):
        names.update(_NAME_IN_LIST.findall(text))
    return (
        not _FOUND_IN_PROSE.issuperset(map(sensitivity_of, names))
        or "kty" in names
        or ("kind" in names and "Secret" in text)
    )


@dataclass(slots=True)
class _Container:
    """An object or an array that has been opened."""

    is_array: bool
    key: str  # under which it stands, in lower case
    inherited: Sensitivity | None
    named: Sensitivity | None = None  # by an earlier member
    items: list[str] = field(default_factory=list)


class Names:
    """This follows the tokens of a JSON text, and knows what the names so far say of the next value."""

    def __init__(self, text: str) -> None:
        self._open = [_Container(is_array=False, key="", inherited=None)]
        self._key = ""
        self._sensitivity: Sensitivity | None = None
        self._columns: list[Sensitivity | None] = []  # of the last list that looked like a table's headings
        self._is_jwk = '"kty"' in text
        self._is_kubernetes_secret = bool(_KUBERNETES_SECRET.search(text))

    def open(self, *, is_array: bool) -> None:
        self._open.append(_Container(is_array, self._key.lower(), self._sensitivity))

    def close(self) -> None:
        closed = self._open.pop()
        self._key, self._sensitivity = self._open[-1].key, self._open[-1].inherited
        if not self._columns or closed.key in ("columns", "headers"):
            columns = [sensitivity_of(item) for item in closed.items if item.isidentifier() or " " in item]
            self._columns = columns if any(columns) and len(columns) == len(closed.items) else []

    def read_key(self, key: str) -> None:
        self._key = key
        self._sensitivity = self._sensitivity_under(key, self._open[-1])

    def _sensitivity_under(self, key: str, parent: _Container) -> Sensitivity | None:
        lower = key.lower()
        if own := sensitivity_of(key):
            is_weaker = own is Sensitivity.RANDOM_SECRET and parent.inherited
            return parent.inherited if is_weaker else doubted(own) if parent.key in _MESSAGE_KEYS else own
        if parent.key == "bank" and lower == "account":
            return Sensitivity.ID_NUMBER
        if parent.named and lower in _NAMED_KEYS:
            return parent.named
        if self._is_jwk and key in _PRIVATE_JWK_KEYS:
            return Sensitivity.RANDOM_SECRET
        if self._is_kubernetes_secret and key in ("data", "stringData"):
            return Sensitivity.SECRET
        if (
            not parent.inherited
            or lower in _DESCRIBING_KEYS
            or lower.endswith(("_at", "_id"))
            or lower[:2] == "x-"
        ):
            return None
        return doubted(parent.inherited) if lower in _EXAMPLE_KEYS else parent.inherited

    def replacement_for(self, value: str) -> str | None:
        """Read the next value, and return what replaces it if its name makes it private."""
        container, sensitivity = self._open[-1], self._sensitivity
        if container.is_array:
            sensitivity = sensitivity or self._sensitivity_in_list(container.items, value)
            container.items.append(value)
        elif self._key.lower() in _NAMING_KEYS:
            container.named = sensitivity_of(value.rstrip("]'\"")) or container.named
        match sensitivity:
            case None:
                return None
            case Sensitivity.PHONE:
                return PHONE if is_phone(value) else None
            case Sensitivity.ID_NUMBER:
                return ID_NUMBER if is_id_number(value) else None
        return SECRET if is_secret(value, sensitivity) and not is_caption(value, self._key) else None

    def _sensitivity_in_list(self, earlier: list[str], value: str) -> Sensitivity | None:
        is_row = len(self._open) > 2 and self._open[-2].is_array
        if is_row and len(earlier) < len(self._columns) and self._columns[len(earlier)]:
            return doubted(self._columns[len(earlier)])
        # As in `["x-api-key", "4f9c…"]` and `["mysql", "--password", "hunter2"]`.
        if earlier and (len(earlier) == 1 or earlier[-1].startswith("--")) and not sensitivity_of(value):
            return doubted(sensitivity_of(earlier[-1]))
        return None
