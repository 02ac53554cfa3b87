"""International bank account numbers, by their country's length and their checksum."""

import re
from collections.abc import Iterator

from spanferry.translation.privacy.detectors.findings import IBAN, Finding

_START = re.compile(
    r"[0-9]{2}(?:(?<=(?<![A-Za-z0-9])[A-Za-z]{2}..)|(?<=IBAN[A-Z]{2}..)|(?<=(?<![A-Za-z0-9])[A-Z]{2} ..))"
)
_REST = re.compile(r"(?:[ .-]{0,2}+[A-Za-z0-9]){11,30}")
_LENGTHS = {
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


def find_ibans(text: str) -> Iterator[Finding]:
    for match in _START.finditer(text):
        start = match.start() - (3 if text[match.start() - 1] == " " else 2)
        country = text[start : start + 2].upper()
        length = _LENGTHS.get(country)
        if length and (rest := _REST.match(text, match.end())):
            offsets = [at for at in range(*rest.span()) if text[at].isalnum()][: length - 4]
            end = offsets[-1] + 1
            number = "".join(str(int(c, 36)) for c in [*(text[at] for at in offsets), *country, *match[0]])
            following = text[end : end + 1]
            is_whole = len(offsets) == length - 4 and not (following.isascii() and following.isalnum())
            if is_whole and int(number) % 97 == 1:
                yield start, end, IBAN
