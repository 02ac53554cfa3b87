"""Detects a secret that a sentence gives away, as in `the password for the VPN is hunter2`."""

import re

from spanferry.translation.privacy.detectors.labels import Label
from spanferry.translation.privacy.detectors.literals import Span, read_bare, read_passphrase, read_quoted
from spanferry.translation.privacy.detectors.names import Sensitivity, doubted, expects_words
from spanferry.translation.privacy.detectors.syntax import (
    LINE_END,
    NEXT_LINE,
    OTHER_SCRIPT,
    any_of,
    before,
    lazy,
)
from spanferry.translation.privacy.detectors.unquoted import is_common, is_expression
from spanferry.translation.privacy.detectors.values import is_generated, is_secret, is_uuid, is_word_at
from spanferry.translation.privacy.detectors.vocabulary import LINKS, NAME_WORDS, OWNERS, PREPOSITIONS

_COLON = rf" ?(?::(?![:='])|：)(?:\*\*)?(?:(?:{NEXT_LINE}){{1,2}}(?:[*-] )?)?"
_SIGN = rf"{_COLON}| (?:[=–—→-]|->)(?= )"
_LINK = rf"(?P<link>(?: {any_of(LINKS)}\b){{1,3}}(?:{_SIGN})?|{_SIGN}|(?<=word)'s(?= )) *+"
# After one of these, a random value is no longer the label's.
_OTHER_THINGS = any_of("""
    id ids name fingerprint hash digest checksum address contract file commit length count type project
    request trace user account transaction error version page
""")
_WORD = rf"(?!(?i:{_OTHER_THINGS})\b)[^\W\d_]{{1,15}}+"


# What leads from a label to its value, from the closest bond to the loosest.
_CLOSE_LEADS = {
    # password (admin) is …
    "linked": lazy(rf"(?:\*\*|`)?(?: \([^()\n]{{1,40}}+\)| [12]\b)?(?: {any_of(OWNERS)}\b){{0,2}}{_LINK}"),
    # 密码是…
    "unspaced": lazy(rf" ?(?P<link>(?>(?:{OTHER_SCRIPT} ?){{1,12}})[:：]?) ?"),
    # password … and | password | … |
    "adjacent": lazy(r"(?P<link>)(?:(?: {1,24}+\|)?[ \t\r]{1,24}+\(?|</t[dh]><td>|(?<=[^\x00-\x7f]))"),
}
_LEADS = _CLOSE_LEADS | {
    # password for the VPN is …
    "qualified": lazy(rf" {any_of(PREPOSITIONS)}(?: [^\s,;%\[]{{1,60}}?(?<![.!?])){{1,5}}?{_LINK}"),
    # token that you asked for: …
    "distant": lazy(rf"(?:(?:{_SIGN})? ?{_WORD}(?= |:)){{1,5}}?{_LINK}"),
    # key again, …
    "nearby": lazy(rf"(?P<link>)(?:,? {_WORD}(?=[ ,])){{0,2}},? "),
}
_DIGIT = lazy(r"[0-9](?![0-9]{0,5}+\r?\t)")  # but not of a line's number
_IN_CODE = lazy(r"[.;()\[\]]|,[^ ]|[\"\n]|'(?!s )| [=!?&|{]{2}| [=+{] ")
_USER = lazy(r"[\w.@-]{1,64}+(?: / |[/:])(?!/)")  # as in `credentials: ada / hunter2`
_NEXT_SETTING = lazy(r"[\w.-]++(?::\s|=[^=\s])")

_ADJECTIVE = lazy(r"\w{3,}(?:ed|ing|[ai]ble|ive|less)")
_PLAIN_PASSWORD = lazy(r"[^\W_]{4,}+|[a-z]++(?:[_.-][a-z]++){2,8}")
_CLAUSE_END = lazy(rf"[.!,]?{LINE_END}|[.!,] | (?:and|if|but|so) ")
_OWNED = lazy(rf"(?i)\b{any_of(OWNERS)} (?:\w{{1,20}}+ )?$")
_CHANGED = lazy(r"(?i)(?:set|changed?|updated?) (?:my|the|your|his|her) (?:\w{1,20}+ )?$")
_AFTER_USER = lazy(r"(?i)\b(?:user(?:name)?|login):? (?!and|or)\S++(?: and| with)? $")

_PRECEDING_LINK = lazy(r" (?:is|as) (?:my|the|your|our) (?:\w{1,20}+ ){0,2}$")
_PRECEDING = lazy(r"(?<!\S)[\"'`]?([^\s\"'`]{6,128}+)[\"'`]?$")
_PASSWORDS = (Sensitivity.SECRET, Sensitivity.PASSPHRASE)


def find_stated(text: str, label: Label) -> tuple[list[Span], int]:
    """Return the secret that the sentence gives, and the offset up to which it was looked for."""
    start, end, sensitivity = label
    preceding, reached = _find_preceding(text, label) if text.endswith(" ", 0, start) else [], end
    for bond, pattern in _leads_from(text, label).items():
        if not (lead := pattern.match(text, end)):
            continue
        user = _USER.match(text, lead.end()) if text.startswith(("cred", "Cred"), start) else None
        at = (user or lead).end()
        if is_word_at(text, at, sensitivity):
            continue
        if span := read_quoted(text, at) or _read_unquoted(text, at, sensitivity, lead):
            if _is_stated(text, label, bond, lead["link"], span, is_quoted=span[0] > at):
                return [*preceding, span], span[1]
            reached = max(reached, span[1])
    return preceding, reached


def _leads_from(text: str, label: Label) -> dict[str, re.Pattern[str]]:
    """Return the leads that are worth trying. `key` is frequent, and nearly every key has a digit."""
    _, end, sensitivity = label
    if _IN_CODE.match(text, end):
        return {}
    may_be_far = (
        sensitivity in _PASSWORDS or expects_words(sensitivity) or _DIGIT.search(text, end, end + 100)
    )
    return _LEADS if may_be_far else _CLOSE_LEADS


def _read_unquoted(text: str, at: int, sensitivity: Sensitivity, lead: re.Match[str]) -> Span | None:
    if (
        expects_words(sensitivity)
        and lead["link"]
        and (phrase := read_passphrase(text, at, is_expected=True))
    ):
        return phrase
    span = read_bare(text, at)
    if not span or is_expression(text, span[0], text[slice(*span)]):
        return None
    return None if (not lead["link"] or "\n" in lead[0]) and _NEXT_SETTING.match(text, at) else span


def _is_stated(text: str, label: Label, bond: str, link: str, span: Span, *, is_quoted: bool) -> bool:
    start, _, sensitivity = label
    value = text[slice(*span)]
    if bond in ("distant", "nearby"):
        return is_generated(value, sensitivity)
    if is_secret(value, doubted(sensitivity)):
        return True
    if sensitivity is Sensitivity.RANDOM_SECRET:
        return link == " is" and is_uuid(value)
    if sensitivity not in _PASSWORDS or is_common(value) or not is_secret(value, sensitivity):
        return False
    if is_quoted and not link:
        return value.isalnum() and value.lower() not in NAME_WORDS and text[span[0] - 1] != "`"
    if is_quoted or " " in value:
        return bool(link) and not link.startswith(":")
    return _is_disclosed(text, start, link, span)


def _is_disclosed(text: str, start: int, link: str, span: Span) -> bool:
    """Return True for `my password is swordfish.`, and False for `my password is outdated.`"""
    word, preceding = text[slice(*span)], before(text, start, 60)
    if not _PLAIN_PASSWORD.fullmatch(word) or word.lower() in NAME_WORDS or _ADJECTIVE.fullmatch(word):
        return False
    if not link:
        is_said = bool(_AFTER_USER.search(preceding))
    elif link in (" is", " was", "'s") or link.endswith((":", "：")) or not link[0].isascii():
        is_said = word.isascii()
    elif link == " to":
        is_said = bool(_CHANGED.search(preceding))
    else:  # in another language, whose adjectives are not listed
        is_said = word.isascii() and bool(_OWNED.search(preceding))
    return is_said and bool(_CLAUSE_END.match(text, span[1]))


def _find_preceding(text: str, label: Label) -> list[Span]:
    """Find the secret in `hunter2 is my password`."""
    start, _, sensitivity = label
    link = _PRECEDING_LINK.search(text, max(start - 48, 0), start)
    value = link and _PRECEDING.search(text, max(link.start() - 132, 0), link.start())
    level = Sensitivity.MAYBE_SECRET if sensitivity in _PASSWORDS else Sensitivity.RANDOM_SECRET
    return [value.span(1)] if value and is_secret(value[1], level) else []
