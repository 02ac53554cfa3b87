"""Detects identity and bank account numbers, by their label or by their format and check digits."""

import re
import string
from collections.abc import Callable, Iterator

from spanferry.translation.privacy.detectors.syntax import NEXT_LINE, OTHER_SCRIPT, any_of, lazy
from spanferry.translation.privacy.redactions import ID_NUMBER, Redaction

_MIN_DIGITS = 5
_FILLERS = any_of("""
    numbers? num nos? nr n[º°] id card code is was are reads my his her the on file
    número numero numéro nummer номер серия ist lautet es est é è to
""")
# What may stand between a label and its number.
_LEADS = {
    "a remark": r" ?\([\w ]{1,20}+\)(?<![0-9]\))",
    "an owner": r" ?(?:for|of)(?: [a-z]{1,20}+){1,3}?(?: is|:)",
    "a sign": r"[\s\\\"'`*:=#№.,|>()\[：–—「-]",
    "a word": rf"{_FILLERS}(?![a-z])|{OTHER_SCRIPT}",
}
_LEAD = rf"(?!-[0-9])(?>(?::{NEXT_LINE})?(?i:{'|'.join(_LEADS.values())}){{0,24}})"
# Groups of digits and capitals. Only the first and the last may have no digit, as in `AB 12 34 56 C`.
_GROUP = r"[A-Z]{0,6}+[0-9][A-Z0-9]{0,24}+"
_PREFIX = r"(?:[A-Z]{1,3}[ -])?[a-z]{0,2}"
_SUFFIX = r"(?:[ -]?[A-Z]\b|[a-z]\b|\([0-9A]\))?"
_NUMBER = rf"{_PREFIX}{_GROUP}(?:(?:[ ./-]| № ?){_GROUP}){{0,7}}{_SUFFIX}"
_LABELLED = lazy(rf"{_LEAD}({_NUMBER})(?![A-Za-z0-9_])")
_ACCOUNT = lazy(r"[Aa](?<![A-Za-z].)(?:ccount|/[Cc])")
_WHOLE_NUMBER = lazy(_NUMBER)
_OTHER_NUMBERS = {
    "a date": r"[0-9]{4}[./-][0-9]{2}[./-][0-9]{2}(?![0-9./-])",
    "a date that ends with the year": r"[0-9]{1,2}[./-][0-9]{1,2}[./-](?:19|20)[0-9]{2}\b",
    "some years": r"(?:19|20)[0-9]{2}[/-](?:19|20)?[0-9]{2}$",
    "an amount": r"[0-9]++\.[0-9]++$|[0-9]{5}$|[1-9][0-9]{0,2}(?:[ .]?000){1,4}$",
}
_OTHER_NUMBER = lazy("|".join(_OTHER_NUMBERS.values()))


def find_labelled_id(text: str, label_end: int) -> list[Redaction]:
    number = _LABELLED.match(text, label_end)
    return [(*number.span(1), ID_NUMBER)] if number and is_id_number(number[1]) else []


def find_accounts(text: str) -> Iterator[Redaction]:
    """Find the numbers that are only called an account. Use it on a text that speaks of banking."""
    for label in _ACCOUNT.finditer(text):
        yield from (number for number in find_labelled_id(text, label.end()) if number[1] - number[0] >= 8)


def is_id_number(value: str) -> bool:
    """Return whether a value that is called an identity or account number can be one."""
    if not _WHOLE_NUMBER.fullmatch(value) or _OTHER_NUMBER.match(value):
        return False
    digits = sum(map(str.isdigit, value))
    return digits >= _MIN_DIGITS or (digits >= 2 and len(value) >= 9)


def _weighted(number: str, weights: list[int]) -> int:
    digits = [int(character) for character in number if character.isdigit()]
    return sum(digit * weight for digit, weight in zip(digits, weights, strict=False))


def _is_cpf(number: str) -> bool:
    checks = (_weighted(number, list(range(first, 1, -1))) * 10 % 11 % 10 for first in (10, 11))
    return number[-2:] == "".join(map(str, checks))


def _is_resident_id(number: str) -> bool:
    return (
        "10X98765432"[_weighted(number, [2**power for power in range(17, 0, -1)]) % 11] == number[-1].upper()
    )


def _is_dni(number: str) -> bool:
    digits = number[:-1].translate(str.maketrans("XYZ", "012"))
    return "TRWAGMYFPDXBNJZSQVHLCKE"[int(digits) % 23] == number[-1]


def _is_nric(number: str) -> bool:
    letters = "JZIHGFEDCBA" if number[0] in "ST" else "XWUTRQPNMLK"
    return letters[(_weighted(number, [2, 7, 6, 5, 4, 3, 2]) + 4 * (number[0] in "TG")) % 11] == number[-1]


def _is_rut(number: str) -> bool:
    total = _weighted(number[-3::-1], [2, 3, 4, 5, 6, 7, 2, 3])
    return "0K987654321"[total % 11] == number[-1].upper()


_DAY = "(?:0[1-9]|1[0-2])(?:0[1-9]|[12][0-9]|3[01])"
# The numbers that need no label: the layout, with `0` for a digit and `A` for a capital, a pattern for how
# the number starts, and the check of its last character.
_FORMATS: list[tuple[str, str, str, Callable[[str], bool] | None]] = [
    ("US social security", "000-00-0000", "(?!000|666)...-(?!00)..-(?!0000)", None),
    ("UK national insurance", "AA 00 00 00 A", "[^DFIQUV][^DFIOQUV].{10}[A-D]", None),
    ("Brazil's CPF", "000.000.000-00", "", _is_cpf),
    ("Chile's RUT", "00.000.000-0", "", _is_rut),
    ("Mexico's CURP", "AAAA000000AAAAAA00", f".{{6}}{_DAY}[HM]", None),
    ("Spain's DNI", "00000000A", "", _is_dni),
    ("Spain's NIE", "A0000000A", "[XYZ]", _is_dni),
    ("Italy's fiscal code", "AAAAAA00A00A000A", ".{8}[A-EHLMPRST][0-7]", None),
    ("Emirates ID", "000-0000-0000000-0", "784-(?:19|20)", None),
    ("China's resident id", "000000000000000000", f"[1-8][0-7]....(?:19|20)..{_DAY}", _is_resident_id),
    ("China's resident id", "00000000000000000A", f"[1-8][0-7]....(?:19|20)..{_DAY}", _is_resident_id),
    ("Korea's resident id", "000000-0000000", f"..{_DAY}-[1-4]", None),
    ("Singapore's NRIC", "A0000000A", "[STFG]", _is_nric),
]
_BY_LAYOUT: dict[str, list[tuple[re.Pattern[str], Callable[[str], bool] | None]]] = {}
for _, _layout, _start, _check in _FORMATS:
    _BY_LAYOUT.setdefault(_layout, []).append((lazy(_start), _check))
_LAYOUT = str.maketrans(string.digits + string.ascii_uppercase + "x", "0" * 10 + "A" * 27)
_CODE = "(?:[A-Z]{2}(?: [0-9]{2}){3} [A-Z]|[A-Z0-9][A-Z0-9.-]{7,16}[A-Z0-9x])"
_CANDIDATE = lazy(rf"(?<![A-Za-z0-9_#/-])(?<![0-9]\.){_CODE}(?![A-Za-z0-9_]|[.-][0-9A-Za-z])")
_MAX_LETTERS = 10  # before or after the digits of any format


def find_formatted_ids(text: str, start: int, end: int) -> Iterator[Redaction]:
    """Find the numbers that need no label, around the digits between `start` and `end`."""
    for number in _CANDIDATE.finditer(text, max(start - _MAX_LETTERS, 0), end + _MAX_LETTERS):
        for pattern, check in _BY_LAYOUT.get(number[0].translate(_LAYOUT), ()):
            if number.start() < end and pattern.match(number[0]) and (not check or check(number[0])):
                yield *number.span(), ID_NUMBER
