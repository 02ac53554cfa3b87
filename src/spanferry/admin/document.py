"""Joins the files under `page/` into one document that loads nothing else."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from typing import NamedTuple

_SCRIPTS = ("elements.js", "formats.js", "flow.js", "charts.js", "destinations.js", "calls.js", "refresh.js")


class Document(NamedTuple):
    html: str
    policy: str  # a Content-Security-Policy under which only the page's own script and style run


def build_document() -> Document:
    style = _read("style.css")
    script = "\n".join(['"use strict";', *map(_read, _SCRIPTS)])
    html = _read("index.html").replace("<style></style>", f"<style>{style}</style>")
    policy = (
        f"default-src 'none'; script-src {_fingerprint(script)}; style-src {_fingerprint(style)}; "
        "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return Document(html.replace("<script></script>", f"<script>{script}</script>"), policy)


def _read(name: str) -> str:
    return (files("spanferry.admin") / "page" / name).read_text(encoding="utf-8")


def _fingerprint(source: str) -> str:
    return f"'sha256-{b64encode(sha256(source.encode()).digest()).decode()}'"
