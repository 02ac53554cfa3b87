"""Reads an object as Node.js prints it, which is how the JavaScript SDK's console exporters write.

The notation is rewritten as JSON, token by token. Nothing is ever run.
"""

import json
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from spanferry.sources.files.json_stream.recovery import NEW_LINE_VALUE
from spanferry.sources.files.records import MAX_RECORD_SIZE, RawRecord, SkippedText
from spanferry.sources.files.text import TextCursor

_GAP = r"(?>(?:\s|\x1b\[\d+m)*)"  # with the colours of a terminal
NODE_RECORD = re.compile(r"\{[ \t\r]*\n\s+(?:resource: \{|traceId: .*\n\s+parentId: )")

_STRING = r"""(?>'(?:[^'\\\n]++|\\.)*'|"(?:[^"\\\n]++|\\.)*"|`(?:[^`\\\n]++|\\.)*`)"""
_TOKEN = re.compile(
    rf"""{_GAP}(?:
    (?P<text>{_STRING}(?>(?:{_GAP}\+{_GAP}{_STRING})*))(?P<cut>{_GAP}\.\.\.\ \d+\ more\ characters?)?
    |(?P<hidden>\[[A-Z]\w*(?:\ \*\d+)?\]|\.\.\.\ \d+\ more\ items?)
    |(?P<number>-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)n?
    |(?P<class>(?:\[Object:\ null\ prototype\]|[A-Z]\w*(?:\(\d+\))?)\ (?=[{{\[]))
    |(?P<key>[A-Za-z_$][\w$]*)(?=:)
    |(?P<word>true|false|null|undefined|NaN|-?Infinity|<\d+\ empty\ items?>)
    |(?P<mark>[{{}}\[\],:]|=>)
    )""",
    re.X,
)
_PIECE = re.compile(_STRING)
_ESCAPE = re.compile(r"\\(?:x([0-9A-Fa-f]{2})|u([0-9A-Fa-f]{4})|(.))")
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f", "v": "\v"}
_NEXT_LINE = re.compile(r"\s*+.*\n")
_SAMPLE_SIZE = 200
_DEPTH_CHANGE = {"{": 1, "[": 1, "}": -1, "]": -1}


class _Parsed(NamedTuple):
    """The outcome of reading one printed object."""

    value: RawRecord | None  # None if it is broken
    end: int  # or where it breaks
    loss: str | None = None  # what Node.js left out


def node_values(
    cursor: TextCursor, on_skipped: Callable[[SkippedText], None]
) -> Iterator[tuple[int, RawRecord]]:
    """Yield the object at the cursor with its line, unless it is broken, and move past it."""
    line, sample = cursor.line, cursor.ahead(_SAMPLE_SIZE)
    while (parsed := _parse(cursor.text, cursor.pos)).value is None:
        ahead = len(cursor.text) - cursor.pos
        if cursor.ended or ahead >= MAX_RECORD_SIZE or _NEXT_LINE.match(cursor.text, parsed.end):
            on_skipped(SkippedText(line, sample, "the object that Node.js printed is broken or cut short"))
            cursor.seek(NEW_LINE_VALUE)
            return
        cursor.fill(2 * ahead)
    cursor.pos = parsed.end
    yield line, parsed.value
    if parsed.loss:
        on_skipped(SkippedText(line, sample, parsed.loss))


def _parse(text: str, position: int) -> _Parsed:
    parts, depth, loss = [], 0, None
    while token := _TOKEN.match(text, position):
        position = token.end()
        parts.append(_as_json(token))
        loss = loss or _loss(token)
        depth += _DEPTH_CHANGE.get(token["mark"], 0)
        if not depth:
            try:
                return _Parsed(json.loads("".join(parts)), position, loss)
            except (ValueError, RecursionError):
                break
    return _Parsed(None, position)


def _as_json(token: re.Match[str]) -> str:
    if token["text"]:
        text = "".join(_ESCAPE.sub(_unescape, piece[1:-1]) for piece in _PIECE.findall(token["text"]))
        # Translation sees that JSON is cut. The start of a plain reply would pass for all of it.
        return "null" if token["cut"] and not text.startswith(("{", "[")) else json.dumps(text)
    if token["key"]:
        return f'"{token["key"]}"'
    if token["mark"]:
        return token["mark"].replace("=>", ":")
    if token["class"]:
        return ""
    return token["number"] or (token["word"] if token["word"] in ("true", "false") else "null")


def _loss(token: re.Match[str]) -> str | None:
    if token["cut"]:
        return "Node.js cut a long text short; set util.inspect.defaultOptions.maxStringLength to null"
    if token["hidden"]:
        return f"Node.js printed {token['hidden']!r} in place of a value; export as OTLP to keep it"
    return None


def _unescape(match: re.Match[str]) -> str:
    code = match[1] or match[2]
    return chr(int(code, 16)) if code else _ESCAPED.get(match[3], match[3])
