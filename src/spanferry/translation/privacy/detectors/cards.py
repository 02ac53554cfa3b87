"""Payment card numbers: an issuer's prefix and length, and the Luhn checksum."""

import re
from collections.abc import Iterator

from spanferry.translation.privacy.detectors.digits import END, START, digits_of
from spanferry.translation.privacy.detectors.findings import CARD, Finding

_CARD = re.compile(
    rf"""{START}[2-6][0-9]{{3}}(?:
        [0-9]{{9,15}}
      | [0-9]{{4}}\ [0-9]{{8}}
      | (\ -\ |\ \ ?|[.+-])
        (?:[0-9]{{6}}\1[0-9]{{4,5}}|[0-9]{{4}}\1[0-9]{{4}}\1[0-9]{{1,4}}(?P<more>\1[0-9]{{3}})?)
    ){END}""",
    re.VERBOSE,
)
_ISSUED = re.compile(
    r"4(?:.{12}|.{15}|.{18})|(?:5.|2[2-7]).{14}|3[47].{13}|3[0689].{12}|35.{14}|6.{15}|62.{15,17}"
)
_DOUBLED = str.maketrans("0123456789", "0246813579")


def find_cards(text: str, start: int, end: int) -> Iterator[Finding]:
    while match := _CARD.search(text, start, end):
        digits = digits_of(match[0])
        start = match.start() + 1
        # Three more digits are the end of a long number, or the security code of a usual one.
        if _is_card(digits) or (match["more"] and _is_card(digits[:-3])):
            yield *match.span(), CARD
            start = match.end()


def _is_card(digits: str) -> bool:
    if not _ISSUED.fullmatch(digits):
        return False
    return sum(map(int, digits[-1::-2] + digits[-2::-2].translate(_DOUBLED))) % 10 == 0
