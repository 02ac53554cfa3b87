"""E-mail addresses, phone numbers, card numbers and IBANs."""

import re
from collections.abc import Callable, Iterator

from spanferry.privacy.findings import CARD, EMAIL, IBAN, PHONE, Finding

# Scripts that put no spaces between words are left out, or an address would take its sentence along.
_LETTER = "A-Za-z\u00c0-\u052f\u1e00-\u1eff"
_MAILBOX = re.compile(rf"(?:[{_LETTER}0-9_.%+-]|(?<=[A-Za-z])'(?=[A-Za-z]))++")  # matched on reversed text
_DOMAIN = re.compile(rf"(?:[{_LETTER}0-9-]{{1,63}}+\.){{1,8}}(xn--[a-z0-9]++|[{_LETTER}]{{2,24}}+)")
_FILE_TYPES = frozenset(["png", "jpg", "jpeg", "gif", "svg", "webp", "js", "css"])  # logo@2x.png

_DIGITS = bytes(ord("0") if byte in b"0123456789" else ord("x") for byte in range(256))
_SEPARATORS = b" -.()/?"  # `?` stands for any character outside ASCII
_FEWEST_DIGITS = b"0" * 7
_GAP = r"[ \u00a0\u2009\u202f\u2010-\u2013-]"
_GAP_OR_DOT = rf"[.{_GAP[1:]}"
_STRETCH = re.compile(rf"[+(0-9][0-9()./{_GAP[1:]}{{6,}}+")
# A number that is part of an id, a decimal or a longer number is none of these.
_START = r"(?<![A-Za-z0-9_])(?<![0-9][.-])(?<![0-9a-f]{4}-)"
_END = r"(?![A-Za-z0-9_]|\.[0-9]|-[0-9a-f]{4})"

_CARD = re.compile(
    rf"{_START}[2-6][0-9]{{3}}(?:[0-9]{{9,15}}"
    rf"|({_GAP_OR_DOT})(?:[0-9]{{6}}\1[0-9]{{4,5}}|[0-9]{{4}}\1[0-9]{{4}}\1[0-9]{{1,4}}(?P<more>\1[0-9]{{3}})?)){_END}"
)
_ISSUED = re.compile(
    r"4(?:.{12}|.{15}|.{18})|(?:5.|2[2-7]).{14}|3[47].{13}|3[0689].{12}|35.{14}|6.{15}|62.{15,17}"
)
_PHONE = re.compile(
    rf"""{_START}(?:
        (?P<international>(?:\+|\(\+|00(?=[1-9][0-9]{{0,2}}\ ))[1-9][0-9]{{0,14}}+\)?
            (?:{_GAP_OR_DOT}?\([0-9]{{1,4}}\)[0-9]{{0,8}})?(?:{_GAP_OR_DOT}[0-9]{{1,10}}){{0,6}})
      | (?:1{_GAP_OR_DOT}?)?\([0-9]{{3}}\){_GAP}?[0-9]{{3}}{_GAP_OR_DOT}?[0-9]{{4}}
      | (?:1{_GAP_OR_DOT})?[2-9][0-9]{{2}}{_GAP_OR_DOT}[0-9]{{3}}{_GAP_OR_DOT}[0-9]{{4}}
      | (?P<national>(?<![0-9][ :])(?:0[1-9][0-9]{{0,3}}[/{_GAP_OR_DOT[1:]}|\(0[1-9][0-9]{{0,3}}\)\ ?)
            [0-9]{{2,8}}(?:{_GAP_OR_DOT}[0-9]{{2,6}}){{0,3}})
    ){_END}""",
    re.VERBOSE,
)
_ANY_PHONE = re.compile(rf"{_START}\+?\(?[0-9](?:\)?{_GAP_OR_DOT}?[0-9]){{6,14}}{_END}")
_PHONE_WORD = re.compile(
    r"(?i)(?:phone|(?<![a-z])(?:tel|mobile|cell|fax|msisdn|whatsapp|(?:call|text|reach) (?:me|us|him|her|them)))"
    r"s?(?:[ _-]?(?:number|no|is|at|on))*[\s\\\"'.:=#\[]*$"
)
_NO_PHONE = re.compile(
    r"[0-9]{1,2}([./-])[0-9]{1,2}\1(?:19|20)[0-9]{2}\b|(?:19|20)[0-9]{2}([./-])[01]?[0-9]\2[0-3]?[0-9]\b"  # dates
    r"|\+?[0-9]{1,3}(?:\.[0-9]{1,3}){3}$|(?!\+1\.[0-9]{10}$)\+?[0-9]+\.[0-9]+(?: |$)"  # IPv4, decimals
    r"|\+[0-9]{1,3}(?:[ .]000)+$|0[0-9]{4}-[0-9]{4}$"  # round sums, ZIP+4
)
_IBAN_START = re.compile(r"[0-9]{2}(?<=(?<![A-Za-z0-9])[A-Za-z]{2}[0-9]{2})")
_IBAN_REST = re.compile(rf"(?:{_GAP}?[A-Za-z0-9]){{11,30}}")
_IBAN_LENGTHS = {
    country: length
    for length, countries in {
        15: "NO",
        16: "BE",
        18: "DK FI FK FO GL NL SD",
        19: "MK SI",
        20: "AT BA EE KZ LT LU MN XK",
        21: "CH HR LI LV",
        22: "BG BH CR DE GB GE IE ME RS VA",
        23: "AE GI IL IQ OM SO TL",
        24: "AD CZ ES MD PK RO SA SE SK TN VG",
        25: "LY PT ST",
        26: "IS TR",
        27: "BI DJ FR GR IT MC MR SM",
        28: "AL AZ BY CY DO GT HN HU LB NI PL SV",
        29: "BR EG PS QA UA",
        30: "JO KW MU YE",
        31: "MT SC",
        32: "LC",
        33: "RU",
    }.items()
    for country in countries.split()
}


def find_emails(text: str) -> list[Finding]:
    found = []
    at = text.find("@")
    while at >= 0:
        domain = _DOMAIN.match(text, at + 1)
        if domain and domain[1] not in _FILE_TYPES:
            mailbox = _MAILBOX.match(text[max(at - 128, 0) : at][::-1])
            if mailbox:
                found.append((at - mailbox.end(), domain.end(), EMAIL))
        at = text.find("@", at + 1)
    return found


def find_numbers(text: str, plain: bytes) -> list[Finding]:
    """`plain` is the text in ASCII, with the same offsets."""
    if _FEWEST_DIGITS not in plain.translate(_DIGITS, _SEPARATORS):
        return []
    found = list(_ibans(text))
    for stretch in _STRETCH.finditer(text):
        start, end = stretch.start(), stretch.end() + 5  # far enough to see what follows
        if end - start >= 18:
            found += _matches(_CARD, _card_end, CARD, text, start, end)
        found += _matches(_PHONE, _phone_end, PHONE, text, start, end)
        number = _ANY_PHONE.search(text, start, end)
        if number and _PHONE_WORD.search(text, max(start - 32, 0), number.start()) and is_phone(number[0]):
            found.append((*number.span(), PHONE))
    return found


def is_phone(text: str) -> bool:
    """Whether a value that is called a phone number can be one."""
    return bool(_ANY_PHONE.fullmatch(text)) and not _NO_PHONE.match(text)


def _matches(
    pattern: re.Pattern[str],
    confirm: Callable[[re.Match[str]], int | None],
    mark: str,
    text: str,
    start: int,
    end: int,
) -> Iterator[Finding]:
    while match := pattern.search(text, start, end):
        if confirmed := confirm(match):
            yield match.start(), confirmed, mark
        start = confirmed or match.start() + 1


def _digits(text: str) -> str:
    return "".join(filter(str.isdigit, text))


def _card_end(match: re.Match[str]) -> int | None:
    # Three more digits are the end of a long number, or the security code of a usual one.
    digits = _digits(match[0])
    return match.end() if _is_card(digits) or (match["more"] and _is_card(digits[:-3])) else None


def _is_card(digits: str) -> bool:
    if not _ISSUED.fullmatch(digits):
        return False
    doubled = digits[-2::-2].translate(str.maketrans("0123456789", "0246813579"))
    return sum(map(int, digits[-1::-2] + doubled)) % 10 == 0


def _phone_end(match: re.Match[str]) -> int | None:
    number = match[0]
    if _NO_PHONE.match(number):
        return None
    if match["national"]:
        return match.end() if 10 <= len(_digits(number)) <= 12 else None
    if match["international"]:
        fewest = 10 if number[1:].isdigit() else 9
        return match.end() if len(_digits(number)) >= fewest else None
    return match.end()


def _ibans(text: str) -> Iterator[Finding]:
    for match in _IBAN_START.finditer(text):
        start = match.start() - 2
        head = text[start : match.end()].upper()
        length = _IBAN_LENGTHS.get(head[:2])
        if length and (rest := _IBAN_REST.match(text, match.end())):
            offsets = [at for at in range(*rest.span()) if text[at].isalnum()][: length - 4]
            end = offsets[-1] + 1
            number = "".join(str(int(c, 36)) for c in [*(text[at] for at in offsets), *head])
            following = text[end : end + 1]
            is_whole = len(offsets) == length - 4 and not (following.isascii() and following.isalnum())
            if is_whole and int(number) % 97 == 1:
                yield start, end, IBAN
