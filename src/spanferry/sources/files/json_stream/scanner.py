"""Finds the JSON values in a text: one or many, indented or not, of any size, amid other lines.

A value is parsed whole if it can be. One that is too long or broken is walked instead, down through the keys
that hold lists of records. Those lists become `PagedList`s, so a format sees a whole document, whatever the
order of its keys, while little of it is in memory. The items of an outermost array come one by one.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

from spanferry.sources.files.json_stream.node_objects import NODE_RECORD, node_values
from spanferry.sources.files.json_stream.paged_list import PagedList, PageFile
from spanferry.sources.files.json_stream.recovery import NEW_LINE_VALUE, skip_balanced, skip_to_sibling
from spanferry.sources.files.records import (
    FIRST_KEY_ONLY,
    MAX_RECORD_SIZE,
    TOO_LONG,
    LocatedRecord,
    RawRecord,
    SkippedText,
    describe,
    fold_key,
)
from spanferry.sources.files.text import UNREADABLE, UNREADABLE_CAUSE, WINDOW, TextCursor

_MAX_DEPTH = 40
_SAMPLE_SIZE = 200
_CUT_SHORT = "the JSON is cut short"

_SPACE = re.compile(r"[ \t\r\n]+")
_BETWEEN_VALUES = re.compile("[\\s,\ufeff\0]+")
_VALUE_START = re.compile(r'\{\s*["}]|\[\s*(\[\s*)*[{\]]')
_FIRST_KEY = re.compile(r'^\{\s*"(\w+)"\s*:\s*\[')
_KEY = re.compile(r'"(\w+)"\s*:\s*[{\[]')
# A program that prints without a line end leaves the next value's brace at the end of its own line.
_END_OF_TEXT = re.compile(r'\n|(?=\{\r?\n\s+(?:"|resource: ))')
_INDENTED = re.compile(r"\{\s*\n")

_decode = json.JSONDecoder().raw_decode


class _BrokenError(Exception):
    def __init__(self, cause: str, reach: int = 0) -> None:
        super().__init__(cause)
        self.reach = reach  # how many characters were valid


class _TooLongError(_BrokenError):
    pass


class JsonScanner:
    """A scanner yields the JSON values of one file, and reports the text that it skips."""

    def __init__(
        self, cursor: TextCursor, list_keys: frozenset[str], on_skipped: Callable[[SkippedText], None]
    ) -> None:
        """`list_keys` are the folded keys under which lists of records are found."""
        self._cursor = cursor
        self._list_keys = list_keys
        self._on_skipped = on_skipped
        self._page_file = PageFile()
        self._samples = [""]  # how an item starts, for the file and each open list
        self._resume_at: int | None = None  # after damage: the depth of the list that the cursor is now in

    def values(self) -> Iterator[tuple[int, Any]]:
        """Yield each value with its line. A value is valid until the next is asked for."""
        cursor = self._cursor
        while cursor.skip(_BETWEEN_VALUES):
            self._resume_at = None
            with closing(self._page_file):
                if NODE_RECORD.match(cursor.text, cursor.pos):
                    yield from node_values(cursor, self._on_skipped)
                elif not _VALUE_START.match(cursor.text, cursor.pos):
                    self._skip_text()
                elif cursor.ahead(1) == "[":
                    yield from self._items()
                else:
                    yield from self._item()

    def _skip_text(self) -> None:
        cursor = self._cursor
        self._on_skipped(
            SkippedText(cursor.line, describe(cursor.ahead(_SAMPLE_SIZE).partition("\n")[0].rstrip()), None)
        )
        cursor.pos += 1
        cursor.seek(_END_OF_TEXT)

    def _item(self) -> Iterator[tuple[int, Any]]:
        """Yield the value at the cursor, unless it is broken."""
        cursor = self._cursor
        line, offset, sample = cursor.line, cursor.offset, cursor.ahead(_SAMPLE_SIZE)
        alone = not self._samples[-1]
        self._samples[-1] = self._samples[-1] or sample
        try:
            value = self._value(salvage=len(self._samples) > 1 or self._is_document(alone))
        except _BrokenError as error:
            self._on_skipped(SkippedText(line, sample, str(error)))
            if cursor.offset > offset or not skip_balanced(cursor, in_list=len(self._samples) > 1):
                self._resume_at = skip_to_sibling(cursor, self._samples)
            return
        self._samples[-1] = sample
        yield line, value

    def _is_document(self, alone: bool) -> bool:
        """Return whether the value at the cursor is more than one record of JSON Lines."""
        text, pos = self._cursor.text, self._cursor.pos
        return bool(_INDENTED.match(text, pos)) or (alone and not NEW_LINE_VALUE.search(text, pos))

    def _value(self, *, salvage: bool = True) -> Any:
        cursor = self._cursor
        if len(self._samples) > _MAX_DEPTH or cursor.ahead(1) not in ("{", "["):
            return self._parse_whole()
        if cursor.ahead(1) == "[":
            return self._list()
        try:
            value, end = self._parse(WINDOW)
        except _TooLongError:
            return self._object()
        except _BrokenError as error:
            keys = _KEY.findall(cursor.text, cursor.pos, cursor.pos + error.reach)
            first = _FIRST_KEY.findall(cursor.ahead(_SAMPLE_SIZE)) or [""]
            if salvage and self._holds_records(first + keys):
                return self._object()
            raise
        if self._holds_records(value) and cursor.text.find("\n", cursor.pos, end) >= 0:
            return self._object()  # so that each record within knows its line
        cursor.pos = end
        return value

    def _holds_records(self, keys: Any) -> bool:
        return next(iter(keys), None) in FIRST_KEY_ONLY or not self._list_keys.isdisjoint(map(fold_key, keys))

    def _list(self) -> PagedList:
        values = PagedList(self._page_file)
        offset = self._cursor.offset
        for line, value in self._items():
            if isinstance(value, dict):
                value = LocatedRecord(value)
                value.line = line
            try:
                values.append(value, self._cursor.offset - offset)
            except RecursionError:
                raise _BrokenError("the record is nested too deeply") from None
            offset = self._cursor.offset
        return values

    def _items(self) -> Iterator[tuple[int, Any]]:
        cursor = self._cursor
        depth = len(self._samples)
        self._samples.append("")
        cursor.pos += 1
        try:
            while (char := cursor.skip(_SPACE)) not in ("]", ""):
                yield from self._item()
                if self._resume_at is None:
                    self._pass_comma()
                if self._resume_at is not None and self._resume_at < depth:
                    return
                self._resume_at = None
            if char:
                cursor.pos += 1
            else:
                self._skip_damage(_CUT_SHORT)
        finally:
            del self._samples[depth:]

    def _pass_comma(self) -> None:
        char = self._cursor.skip(_SPACE)
        if char == ",":
            self._cursor.pos += 1
        elif char == "{" and len(self._samples) == 2:
            self._on_skipped(SkippedText(self._cursor.line, "", "broken JSON: expected a comma"))
        elif char not in ("]", ""):
            self._skip_damage("broken JSON: expected a comma")

    def _object(self) -> RawRecord:
        """Walk an object. If it breaks after a list of records, those records are kept."""
        members: RawRecord = {}
        try:
            self._read_members(members)
        except _BrokenError as error:
            if not self._holds_records(members):
                raise
            self._skip_damage(str(error))
        return members

    def _read_members(self, members: RawRecord) -> None:
        cursor = self._cursor
        size = 0
        cursor.pos += 1
        while self._resume_at is None:
            if cursor.skip(_SPACE) == "}":
                cursor.pos += 1
                return
            self._expect('"')
            offset, key = cursor.offset, self._parse_whole()
            self._expect(":")
            cursor.pos += 1
            if cursor.skip(_SPACE) == "[" and self._holds_records(["", key] if members else [key]):
                members[key] = self._value()
            elif cursor.ahead(1) == "{" and fold_key(key) in self._list_keys:
                members[key] = self._inner_object()
            else:
                members[key] = self._parse_whole()
                size += cursor.offset - offset
            if size > MAX_RECORD_SIZE:
                raise _BrokenError(TOO_LONG)
            if self._resume_at is None and self._expect(",}") == ",":
                cursor.pos += 1

    def _inner_object(self) -> Any:
        self._samples.append("")  # counts towards the depth
        try:
            return self._value()
        finally:
            self._samples.pop()

    def _expect(self, chars: str) -> str:
        char = self._cursor.skip(_SPACE)
        if not char or char not in chars:
            raise _BrokenError(f"broken JSON: expected {' or '.join(chars)}" if char else _CUT_SHORT)
        return char

    def _skip_damage(self, cause: str) -> None:
        self._on_skipped(SkippedText(self._cursor.line, self._samples[-1], cause))
        self._resume_at = skip_to_sibling(self._cursor, self._samples)

    def _parse_whole(self) -> Any:
        value, self._cursor.pos = self._parse(MAX_RECORD_SIZE)
        return value

    def _parse(self, limit: int) -> tuple[Any, int]:
        """Return the value at the cursor, and where it ends."""
        cursor = self._cursor
        cursor.fill()
        while True:
            try:
                return _decode(cursor.text, cursor.pos)
            except json.JSONDecodeError as error:
                at_the_end = error.msg.startswith("Unterminated") or error.pos > len(cursor.text) - 10
                if cursor.ended or not at_the_end:
                    raise self._explain(error) from None
            except RecursionError:
                raise _BrokenError("the record is nested too deeply") from None
            except ValueError:
                raise _BrokenError("broken JSON: a number has too many digits") from None
            ahead = len(cursor.text) - cursor.pos
            if ahead >= limit:
                raise _TooLongError(TOO_LONG)
            cursor.fill(min(2 * ahead, limit))

    def _explain(self, error: json.JSONDecodeError) -> _BrokenError:
        text, start = self._cursor.text, self._cursor.pos
        if text.startswith(UNREADABLE, error.pos):
            cause = UNREADABLE_CAUSE
        elif error.msg.startswith("Unterminated") or error.pos >= len(text):
            cause = _CUT_SHORT
        else:
            what = error.msg.removesuffix(" at").lower()
            what = "the line ends within a string" if text[error.pos] in "\r\n" else what
            cause = f"broken JSON: {what} (line {self._cursor.line_at(error.pos)})"
        return _BrokenError(cause, error.pos - start)
