"""Recognises what joins a name to its value, in settings, code, markup, headers, URLs and options."""

import re
from typing import NamedTuple

from spanferry.translation.privacy.detectors.harmless_formats import SCHEME
from spanferry.translation.privacy.detectors.labels import Label
from spanferry.translation.privacy.detectors.names import Sensitivity, doubted
from spanferry.translation.privacy.detectors.syntax import LINE_BREAK, LINE_END, NEXT_LINE, QUOTE, lazy

LITERAL = rf"(?=[bfru@]?{QUOTE})"
_GAP = r"[ \t]{0,24}+"
_TYPE = r"[&\w.\[\]<>?]{1,40}+(?: \| \w{1,20}+){0,3}"
_XML_ATTRIBUTES = r" \w++=[^<>\n]{1,200}+"
_PLIST_VALUE = rf"</key>(?:{NEXT_LINE})?<string"

# The first that fits counts.
_FORMS = {
    # password: str = "…"
    "typed": rf"(?:: ?{_TYPE} = |:str=| string = |\[\] = | ={NEXT_LINE}){LITERAL}",
    # password == "…"
    "compared": rf" ?[=!]==? ?{LITERAL}",
    # ${PASSWORD:-…} and password || "…"
    "default": rf":-(?=[^\s}}]{{1,256}}+\}})|\)? (?:\|\||\?\?|or) {LITERAL}",
    # password = …
    "equals": rf"{_GAP}(?::=|=>|\?=|=(?!=)|<- )",
    # password: with the value alone on the next line
    "block": rf":(?:\*\*| [|>]-?)?(?:{NEXT_LINE}){{1,2}}(?=\S{{1,4096}}?{LINE_END})",
    # password: …
    "colon": rf"{_GAP}(?::(?!:|//|(?<= :)')|：)(?:\*\*(?=\s))?",
    # name="password" value="…"
    "attribute": rf",?(?:{NEXT_LINE}| {{1,24}}+)(?:{QUOTE})?[Vv]alue(?:{QUOTE})?[=:]",
    # variable "password" { default = …
    "terraform": rf" \{{(?:{NEXT_LINE}\w++ ++= [^\n]{{1,200}}+){{0,3}}?{NEXT_LINE}default ++= ",
    # <password>…</password>
    "element": rf"(?:{_PLIST_VALUE}|{_XML_ATTRIBUTES})?>(?:<!\[CDATA\[|(?=[^<\n]{{1,256}}+</))",
    # setPassword("…")
    "call": rf"\({LITERAL}",
    # ("X-Api-Key", "…")
    "pair": rf", ?(?={QUOTE}(?:{SCHEME} )?[^\"'\s]{{6,256}}+[\"'](?:[)\]]|, {QUOTE}-))",
    # --password …
    "space": r" (?=\S)",
}
_NAME_END = rf"(?:{QUOTE}|\*\*|`)?\]?\??"
_ANY_FORM = "|".join(f"(?P<{form}>{pattern})" for form, pattern in _FORMS.items())
_SEPARATOR = lazy(rf"{_NAME_END}(?>{_ANY_FORM}){_GAP}(?!{LINE_BREAK})", re.ASCII)

_ACCESSOR = lazy(rf"(?i:set|put|get|add|fill|type|define)\w{{0,16}}+\({QUOTE}#?$")
_SETTER = lazy(r"(?:^|\.)(?:set|with)[^.]*+$|\.password$", re.IGNORECASE)
_IN_QUERY = {"key": Sensitivity.MAYBE_SECRET, "auth": Sensitivity.SECRET, "token": Sensitivity.SECRET}


class Separator(NamedTuple):
    """What stands between a name and its value."""

    form: str  # a key of `_FORMS`, or "query" in a URL
    sign: str  # such as `=` or ` = `
    end: int
    sensitivity: Sensitivity  # of the name, in this form


def read_separator(text: str, label: Label) -> Separator | None:
    start, end, _ = label
    match = _SEPARATOR.match(text, end)
    if not match or not match.lastgroup:
        return None
    is_query = match[0] == "=" and text.endswith(("?", "&", "&amp;"), 0, start)
    form = "query" if is_query else match.lastgroup
    sensitivity = _sensitivity_in(form, text, label, match.end())
    sign = text[match.start(match.lastgroup) : match.end()]
    return Separator(form, sign, match.end(), sensitivity) if sensitivity else None


def _sensitivity_in(form: str, text: str, label: Label, value_start: int) -> Sensitivity | None:
    start, end, sensitivity = label
    name = text[start:end]
    match form:
        case "space":  # except after an option or a keyword, a space starts the rest of a sentence
            is_statement = name.isupper() and text.startswith(("'", '"', "\\"), value_start)
            return sensitivity if name.startswith("-") or is_statement else None
        case "call":
            return sensitivity if _SETTER.search(name) else Sensitivity.RANDOM_SECRET
        case "pair":
            return sensitivity if _ACCESSOR.search(text, max(start - 32, 0), start) else doubted(sensitivity)
        case "element" if not text.endswith(("<", ":", ">"), 0, start):  # the label is only an attribute
            return doubted(sensitivity)
        case "block":
            return doubted(sensitivity)
        case "query":
            return _IN_QUERY.get(name.lower(), sensitivity)
    return sensitivity
