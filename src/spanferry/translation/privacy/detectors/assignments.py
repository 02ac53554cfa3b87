"""Detects a secret that is assigned to its name."""

from spanferry.translation.privacy.detectors import unquoted
from spanferry.translation.privacy.detectors.labels import Label
from spanferry.translation.privacy.detectors.literals import Span, read_bare, read_passphrase, read_quoted
from spanferry.translation.privacy.detectors.names import Sensitivity, doubted, expects_words, sensitivity_of
from spanferry.translation.privacy.detectors.separators import LITERAL, Separator, read_separator
from spanferry.translation.privacy.detectors.syntax import LINE_END, NEXT_LINE, QUOTE, before, lazy
from spanferry.translation.privacy.detectors.values import is_caption, is_generated, is_secret, is_word_at
from spanferry.translation.privacy.detectors.vocabulary import PASSWORD_LABELS

# As in `auth=("ada", "…")` and `BasicAuth("ada", "…")`.
_LOGIN_NAMES = ("auth", "Auth", "AUTH", "credential", "Credential", "credentials", "Credentials", "creds")
_USER = lazy(rf"(?:\(|(?:{QUOTE})? ?(?:=>|[=:]) ?[(\[])[^,()\n]{{1,128}}+, ?(?={QUOTE})")
# As in `SecretStr("…")` and `[]byte("…")`.
_WRAPPER = lazy(rf"[\w.:\[\] ]{{0,40}}+\((?:{NEXT_LINE})?{LITERAL}")
_LIST_ITEM = lazy(rf"[\[,]\s{{0,40}}+{LITERAL}")
_LINE_END = lazy(LINE_END)

# Values that end at a delimiter of their own, and not at a space.
_IN_QUERY = lazy(r"(?>(?:[^\s\"'`&#<>\\]|&(?=[^\s=&;\"]{1,64}+&\w))*)")
_IN_ELEMENT = lazy(r"[^<\n]{0,256}?(?=</|\]\]>)")
_IN_CONNECTION_STRING = lazy(r"\{[^\n}]{1,256}+\}|[^\s;\"'\\][^\r\n;\"'\\]{0,256}+(?=;\w|;\s*+$|;\\*+[\"'])")
_COOKIES = lazy(r"[^\s=;\"'\\]{1,128}+=[^\r\n\"'\\]*+")


def find_assigned(text: str, label: Label) -> tuple[list[Span], int]:
    """Return the secrets that are assigned to the label, and the offset up to which they were looked for."""
    start, end, _ = label
    name = text[start:end]
    user = _USER.match(text, end) if name.endswith(_LOGIN_NAMES) else None
    if user and (span := read_quoted(text, user.end())):
        level = Sensitivity.MAYBE_SECRET if "[" in user[0] else Sensitivity.SECRET  # a list may be of methods
        return _secrets_among([span], text, name, level), span[1]
    if not (separator := read_separator(text, label)):
        return [], end
    form, _, at, sensitivity = separator
    if (wrapper := _WRAPPER.match(text, at)) and (span := read_quoted(text, wrapper.end())):
        return [span] if is_generated(text[slice(*span)], sensitivity) else [], at
    if is_word_at(text, at, sensitivity):
        return [], at
    if span := _read_delimited(text, label, separator) or read_quoted(text, at):
        value = text[slice(*span)]
        is_name = (
            form == "pair" and value.isidentifier() and sensitivity_of(value)
        )  # ("password", "password2")
        return [] if is_name else _secrets_among([span], text, name, sensitivity), span[1]
    if text.startswith("[", at) and (items := _read_list(text, at)):
        return _secrets_among(items, text, name, doubted(sensitivity)), items[-1][1]
    return _find_unquoted(text, label, separator)


def _secrets_among(literals: list[Span], text: str, name: str, sensitivity: Sensitivity) -> list[Span]:
    values = {span: text[slice(*span)] for span in literals}
    return [
        span
        for span, value in values.items()
        if is_secret(value, sensitivity) and not is_caption(value, name)
    ]


def _read_delimited(text: str, label: Label, separator: Separator) -> Span | None:
    start, end, _ = label
    if separator.form == "query":
        pattern = _IN_QUERY
    elif separator.form == "element":
        pattern = _IN_ELEMENT
    elif separator.sign == "=" and text.endswith(";", 0, start):
        pattern = _IN_CONNECTION_STRING
    elif separator.form == "colon" and text[start:end].lower().endswith("cookie"):
        pattern = _COOKIES
    else:
        return None
    value = pattern.match(text, separator.end)
    return value.span() if value else None


def _read_list(text: str, at: int) -> list[Span]:
    items = []
    while (opening := _LIST_ITEM.match(text, at)) and (item := read_quoted(text, opening.end())):
        items.append(item)
        at = item[1] + len(text[opening.end() : item[0]].lstrip("bfru@"))  # after the closing quote
    return items


def _find_unquoted(text: str, label: Label, separator: Separator) -> tuple[list[Span], int]:
    _, sign, at, _ = separator
    if not (span := read_bare(text, at)):
        return [], label[1]
    start, end = span
    value, following = text[start:end], text[end : end + 40]
    sensitivity = _sensitivity_of_unquoted(text, label, separator, span)
    is_expected = expects_words(sensitivity)
    # Only in English are the usual words known, which tell a remark from a password of several words.
    is_english = (
        sensitivity is Sensitivity.SECRET and text[label[0] : label[1]].lower() not in PASSWORD_LABELS
    )
    if value.isalpha() and sign != " " and (is_expected or is_english):
        phrase = read_passphrase(text, at, is_expected=is_expected)
        if phrase and is_secret(text[slice(*phrase)], sensitivity):
            return [phrase], phrase[1]
    is_shortened = following.startswith("...") and len(value) < 16
    if is_shortened or unquoted.is_expression(text, start, value) or not is_secret(value, sensitivity):
        return [], end
    if start == at and unquoted.is_variable(value, before(text, label[1]), sign, following):
        return [], end
    is_setting = sign == "=" or (sign == " " and unquoted.is_argument(value, following))
    is_remark = not is_setting and sensitivity is not Sensitivity.PIN and unquoted.is_remark(value, following)
    return [] if is_remark else [span], end


def _sensitivity_of_unquoted(text: str, label: Label, separator: Separator, span: Span) -> Sensitivity:
    name, value = text[label[0] : label[1]], text[slice(*span)]
    if separator.sensitivity is Sensitivity.HEADER and span[0] > separator.end and len(value) > 3:
        return Sensitivity.SECRET  # it follows a scheme
    if separator.sensitivity is not Sensitivity.QUOTED_SECRET:
        return separator.sensitivity
    # A line of its own is a setting, but `The secret: patience` is not.
    starts_line = name.islower() and not any(map(str.isalpha, before(text, label[0], 3)))
    is_setting = starts_line and value.isalpha() and _LINE_END.match(text, span[1])
    return Sensitivity.SECRET if is_setting or name.startswith("-") else Sensitivity.MAYBE_SECRET
