"""Detects card numbers, IBANs and phone numbers, and runs the detector of identity numbers."""

import re
import string
from collections.abc import Iterator

from spanferry.translation.privacy.detectors.identities import find_formatted_ids
from spanferry.translation.privacy.detectors.syntax import any_of, lazy
from spanferry.translation.privacy.redactions import CARD, IBAN, PHONE, Redaction

_LAYOUT = bytes.maketrans(
    f"{string.digits}{string.ascii_uppercase} .()/+".encode(), b"0" * 10 + b"A" * 26 + b"-" * 6
)
_DIGIT_RUN = re.compile(rb"0(?:(?:-{0,3}+0){5}[0-]*+|0A00A000A)")  # six digits, or Italy's fiscal code
_LOOKBEHIND = 3  # far enough to see `(+` before a number
_LOOKAHEAD = 5  # far enough to see what follows a number
_MAX_IBAN_START = 24  # before its first six digits in a row


# Digits that are part of an id, a decimal or a longer number are not a card or phone number.
_START = r"(?<![A-Za-z0-9])(?<![0-9][._-])(?<![0-9a-f]{4}-)"
_END = r"(?![A-Za-z0-9_]|\.[0-9]|-[0-9a-f]{4})"


def layout_of(ascii_text: bytes) -> bytes:
    """Return the text with `0` for each digit, `A` for each capital, and `-` for each separator."""
    return ascii_text.translate(_LAYOUT)


def find_numbers(text: str, layout: bytes) -> list[Redaction]:
    found: list[Redaction] = []
    for run in _DIGIT_RUN.finditer(layout):
        start, end = run.span()
        found += _find_ibans(text, max(start - _MAX_IBAN_START, 0), end)
        found += find_formatted_ids(text, start, end)
        if end - start >= 13:
            found += _find_cards(text, start, end + _LOOKAHEAD)
        if end - start >= 7:
            found += _find_phones(text, max(start - _LOOKBEHIND, 0), end + _LOOKAHEAD)
    return found


def _digits_of(text: str) -> str:
    return "".join(filter(str.isdigit, text))


# Payment cards: an issuer's prefix and length, and the Luhn checksum.

_CARD = lazy(
    rf"""{_START}[2-6][0-9]{{3}}(?:
        [0-9]{{9,15}}
      | [0-9]{{4}}\ [0-9]{{8}}
      | (\ -\ |\ \ ?|[.+-])
        (?:[0-9]{{6}}\1[0-9]{{4,5}}|[0-9]{{4}}\1[0-9]{{4}}\1[0-9]{{1,4}}(?P<more>\1[0-9]{{3}})?)
    ){_END}""",
    re.VERBOSE,
)
_ISSUER = lazy(r"4(?:.{12}|.{15}|.{18})|(?:5.|2[2-7]).{14}|3[47].{13}|3[0689].{12}|35.{14}|6.{15}|62.{15,17}")
_PRODUCT_WORDS = any_of("barcode bar.code ean(?:.?13)? gtin(?:.?1[34])? upc isbn sku imei(?:sv)? tracking")
_PRODUCT_LABEL = lazy(rf"(?i)(?<![a-z]){_PRODUCT_WORDS}(?:[ _]?(?:number|no|code|id|is))*\W{{0,8}}$")
_CARD_LABEL = lazy(r"(?i)(?<![a-z])(?:card|visa|diners|cc)(?![a-z])[^0-9]*$")
_LUHN_DOUBLED = str.maketrans("0123456789", "0246813579")


def _find_cards(text: str, start: int, end: int) -> Iterator[Redaction]:
    while match := _CARD.search(text, start, end):
        digits = _digits_of(match[0])
        start = match.start() + 1
        # Three more digits are the end of a long number, or the security code of a usual one.
        is_whole = is_card(digits) or (match["more"] and is_card(digits[:-3]))
        if is_whole and not _is_barcode(match[0], text[max(match.start() - 32, 0) : match.start()]):
            yield *match.span(), CARD
            start = match.end()


def _is_barcode(number: str, words_before: str) -> bool:
    """Return whether the number marks a product. One barcode in ten has a card's checksum too."""
    if _PRODUCT_LABEL.search(words_before):
        return True
    if not number.isdigit() or len(number) > 14 or _CARD_LABEL.search(words_before):
        return False
    return (sum(map(int, number[-1::-2])) + 3 * sum(map(int, number[-2::-2]))) % 10 == 0


def is_card(digits: str) -> bool:
    if not _ISSUER.fullmatch(digits):
        return False
    return sum(map(int, digits[-1::-2] + digits[-2::-2].translate(_LUHN_DOUBLED))) % 10 == 0


# International bank account numbers: the country's length, and the checksum.

_IBAN_START = lazy(
    r"[0-9]{2}(?:(?<=(?<![A-Za-z0-9])[A-Za-z]{2}..)|(?<=IBAN[A-Z]{2}..)|(?<=(?<![A-Za-z0-9])[A-Z]{2} ..))"
)
_IBAN_REST = lazy(r"(?:[ .-]{0,2}+[A-Za-z0-9]){11,30}")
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


def _find_ibans(text: str, first: int, last: int) -> Iterator[Redaction]:
    for match in _IBAN_START.finditer(text, first, last):
        start = match.start() - (3 if text[match.start() - 1] == " " else 2)
        country = text[start : start + 2].upper()
        length = _IBAN_LENGTHS.get(country)
        if length and (rest := _IBAN_REST.match(text, match.end())):
            offsets = [at for at in range(*rest.span()) if text[at].isalnum()][: length - 4]
            end = offsets[-1] + 1
            number = "".join(str(int(c, 36)) for c in [*(text[at] for at in offsets), *country, *match[0]])
            following = text[end : end + 1]
            is_whole = len(offsets) == length - 4 and not (following.isascii() and following.isalnum())
            if is_whole and int(number) % 97 == 1:
                yield start, end, IBAN


# Phone numbers: their format or, if they have none, the words before them.

_PHONE_END = rf"(?:{_END}|(?=x[0-9]|ext))"
_FORMATTED_PHONE = lazy(
    rf"""{_START}(?<!_)(?<![A-Z]-)(?:
        (?P<international>
            (?:\+|(?P<bracket>\(\+)|\+\ (?=[0-9]{{1,3}}(?:\ [0-9]{{1,4}}){{3}})|00(?=[1-9][0-9]{{0,2}}\ ))
            [1-9](?(bracket)[0-9]{{0,4}}\)[0-9]{{0,12}}+|[0-9]{{0,14}}+)
            (?:[ .-]?\([0-9]{{1,4}}\)[0-9]{{0,8}}|\ [0-9]{{2,5}}\ ?/\ ?[0-9]{{3,10}})?
            (?:[ .-][0-9]{{1,10}}){{0,6}})
      | (?:1[ .-]?)?\([0-9]{{3}}\)[ -]?[0-9]{{3}}[ .-]?[0-9]{{4}}            # North America
      | (?:1[ .-])?[2-9][0-9]{{2}}[ .-][0-9]{{3}}[ .-][0-9]{{4}}
      | \([1-9]{{2}}\)\ ?9?[0-9]{{4}}-[0-9]{{4}}                             # Brazil
      | 8\ ?\([0-9]{{3}}\)\ ?[0-9]{{3}}-[0-9]{{2}}-[0-9]{{2}}                # Russia
      | 1[3-9][0-9]-[0-9]{{4}}-[0-9]{{4}}                                    # China
      | (?P<national>(?<![0-9][ :/])(?:0[1-9][0-9]{{0,3}}(?:\ /\ |[ ./-])|\(0[1-9][0-9]{{0,3}}\)\ ?)
            [0-9]{{2,8}}(?:[ .-][0-9]{{2,6}}){{0,3}})
    ){_PHONE_END}""",
    re.VERBOSE,
)
_ANY_PHONE = lazy(rf"{_START}\+?\(?[0-9](?:\)?[ .-]?[0-9]){{6,14}}{_PHONE_END}")
_PHONE_WORDS = lazy(
    r"(?i)(?:phone|电话|電話|手机|携帯|전화|телефон|(?<![a-z])(?:"
    r"t[eé]l(?:[eé]fon[eo]?)?|mobile?|cell|celular|fax|msisdn|whatsapp|sms|dial|(?:my|contact)(?= number)"
    r"|(?:call|text|reach|ring|contact) (?:me|us|him|her|them)|(?P<call>call|text)))s?"
    r"(?:[ _-]?(?:number|num|no|is|at|on|to|back|号码?|番号|是|は))*[\s\\\"'.:=#\[*：-]*$"
)
_NOT_A_PHONE = lazy(
    r"[0-9]{1,2}([./-])[0-9]{1,2}\1(?:19|20)[0-9]{2}\b"  # dates
    r"|(?:19|20)[0-9]{2}([./-])[01]?[0-9]\2[0-3]?[0-9]\b"
    r"|\+?[0-9]{1,3}(?:\.[0-9]{1,3}){3}$|(?!\+1\.[0-9]{10}$)\+?[0-9]+\.[0-9]+(?: |$)"  # IPv4, decimals
    r"|\+ ?[0-9]{1,3}(?:[ .]?000)+$|0[0-9]{4}-[0-9]{4}$"  # round sums, ZIP+4
    r"|(?:(?:[0-9]{2,3}0|128|256|384|512|768|1024|1536|2048|4096|8192)(?: |$)){3}$"  # a row of sizes
)


def _find_phones(text: str, start: int, end: int) -> Iterator[Redaction]:
    number = _ANY_PHONE.search(text, start, end)
    words = number and _PHONE_WORDS.search(text, max(start - 32, 0), number.start())
    if number and words and is_phone(number[0]) and not (words["call"] and _is_count(words[0], number[0])):
        yield *number.span(), PHONE
    while match := _FORMATTED_PHONE.search(text, start, end):
        start = match.start() + 1
        if _is_long_enough(match) and not _NOT_A_PHONE.match(match[0]):
            yield *match.span(), PHONE
            start = match.end()


def is_phone(text: str) -> bool:
    """Return whether a value that is called a phone number can be one."""
    return bool(_ANY_PHONE.fullmatch(text)) and not _NOT_A_PHONE.match(text)


def _is_count(words: str, number: str) -> bool:
    """Return whether a number after `call` or `text` is an id or a count. Both are also keys in JSON."""
    return words.lower() not in ("call ", "text ") or (number.isdigit() and len(number) not in (10, 11))


def _is_long_enough(match: re.Match[str]) -> bool:
    digits = len(_digits_of(match[0]))
    if match["national"]:
        return 10 <= digits <= 12
    return digits >= (10 if match[0][1:].isdigit() else 9)
