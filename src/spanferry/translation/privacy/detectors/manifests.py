"""Detects the data of Kubernetes secrets in YAML, where any name may hold a secret."""

from collections.abc import Iterator

from spanferry.translation.privacy.detectors.names import Sensitivity
from spanferry.translation.privacy.detectors.syntax import LINE_BREAK, MARGIN, QUOTE, lazy
from spanferry.translation.privacy.detectors.values import is_secret
from spanferry.translation.privacy.redactions import SECRET, Redaction

_DOCUMENT_END = lazy(rf"\n{MARGIN}---|\Z")
_KIND = lazy(r"kind: Secret\b")
_DATA = lazy(rf"\n{MARGIN}( {{0,16}}+)(?:data|stringData):")
_ENTRY = lazy(
    rf"{LINE_BREAK}{MARGIN}( {{1,24}}+)[\w.-]{{1,253}}+: ++(?:{QUOTE})?([^\r\n\"'\\]*+)(?:{QUOTE})?"
)


def find_manifest_secrets(text: str) -> Iterator[Redaction]:
    start = 0
    for end in _DOCUMENT_END.finditer(text) if "kind: Secret" in text else ():
        for data in (
            _DATA.finditer(text, start, end.start()) if _KIND.search(text, start, end.start()) else ()
        ):
            at = data.end()
            while (entry := _ENTRY.match(text, at)) and len(entry[1]) > len(data[1]):
                if len(entry[2]) > 2 and is_secret(entry[2], Sensitivity.SECRET):
                    yield *entry.span(2), SECRET
                at = entry.end()
        start = end.start()
