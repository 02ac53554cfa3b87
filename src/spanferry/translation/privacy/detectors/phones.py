"""Phone numbers: by their layout, or by the words before them where they have none."""

import re
from collections.abc import Iterator

from spanferry.translation.privacy.detectors.digits import END, START, digits_of
from spanferry.translation.privacy.detectors.findings import PHONE, Finding

_END = rf"(?:{END}|(?=x[0-9]|ext))"
_LAID_OUT = re.compile(
    rf"""{START}(?<!_)(?<![A-Z]-)(?:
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
    ){_END}""",
    re.VERBOSE,
)
_ANY = re.compile(rf"{START}\+?\(?[0-9](?:\)?[ .-]?[0-9]){{6,14}}{_END}")
_PHONE_WORDS = re.compile(
    r"(?i)(?:phone|电话|電話|手机|携帯|전화|телефон|(?<![a-z])(?:"
    r"t[eé]l(?:[eé]fon[eo]?)?|mobile?|cell|celular|fax|msisdn|whatsapp|sms|dial|(?:my|contact)(?= number)"
    r"|(?:call|text|reach|ring|contact) (?:me|us|him|her|them)|(?P<call>call|text)))s?"
    r"(?:[ _-]?(?:number|num|no|is|at|on|to|back|号码?|番号|是|は))*[\s\\\"'.:=#\[*：-]*$"
)
_NO_PHONE = re.compile(
    r"[0-9]{1,2}([./-])[0-9]{1,2}\1(?:19|20)[0-9]{2}\b"  # dates
    r"|(?:19|20)[0-9]{2}([./-])[01]?[0-9]\2[0-3]?[0-9]\b"
    r"|\+?[0-9]{1,3}(?:\.[0-9]{1,3}){3}$|(?!\+1\.[0-9]{10}$)\+?[0-9]+\.[0-9]+(?: |$)"  # IPv4, decimals
    r"|\+ ?[0-9]{1,3}(?:[ .]?000)+$|0[0-9]{4}-[0-9]{4}$"  # round sums, ZIP+4
    r"|(?:(?:[0-9]{2,3}0|128|256|384|512|768|1024|1536|2048|4096|8192)(?: |$)){3}$"  # a row of sizes
)


def find_phones(text: str, start: int, end: int) -> Iterator[Finding]:
    number = _ANY.search(text, start, end)
    words = number and _PHONE_WORDS.search(text, max(start - 32, 0), number.start())
    if number and words and is_phone(number[0]) and not (words["call"] and _is_count(words[0], number[0])):
        yield *number.span(), PHONE
    while match := _LAID_OUT.search(text, start, end):
        start = match.start() + 1
        if _is_long_enough(match) and not _NO_PHONE.match(match[0]):
            yield *match.span(), PHONE
            start = match.end()


def is_phone(text: str) -> bool:
    """Whether a value that is called a phone number can be one."""
    return bool(_ANY.fullmatch(text)) and not _NO_PHONE.match(text)


def _is_count(words: str, number: str) -> bool:
    """`call` and `text` also stand before ids and counts, and are keys in JSON."""
    return words.lower() not in ("call ", "text ") or (number.isdigit() and len(number) not in (10, 11))


def _is_long_enough(match: re.Match[str]) -> bool:
    digits = len(digits_of(match[0]))
    if match["national"]:
        return 10 <= digits <= 12
    return digits >= (10 if match[0][1:].isdigit() else 9)
