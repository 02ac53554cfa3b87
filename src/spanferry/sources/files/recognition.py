"""Finds the format of each record in one file, and decides what to say of those that have none."""

from collections.abc import Iterator, Sequence
from typing import Any

from spanferry.sources.files.records import (
    Format,
    Item,
    Place,
    Problem,
    Record,
    Report,
    describe,
    each,
    fold,
    is_list,
)
from spanferry.sources.files.scanner import Flaw

# The keys under which APIs wrap their replies.
_ENVELOPES = ("data", "result", "runs", "traces", "trace", "spans", "observations")
_MAX_HELD = 1000
_MAX_DEPTH = 4


class Recogniser:
    """A flaw is held back until a record shows the format: a file of none gets one message, not thousands."""

    def __init__(self, file: str, formats: Sequence[Format], report: Report) -> None:
        self.holders = frozenset(map(fold, (*_ENVELOPES, *(key for f in formats for key in f.holders))))
        self._file = file
        self._formats = formats
        self._report = report
        self._format: Format | None = None
        self._held: list[Flaw] = []
        self._not_held = 0

    def format_of(self, record: Record) -> Format | None:
        if self._format and self._format.recognises(record):
            return self._format
        return next((known for known in self._formats if known.recognises(record)), None)

    def settle(self, found: Format) -> None:
        first, self._format = self._format is None, found
        if first:
            for flaw in self._held:
                self.on_flaw(flaw)
            if self._not_held and not found.amid_other_output:
                self._report(Problem(Place(self._file), f"{self._not_held} more lines cannot be read"))

    def read(self, value: Any, place: Place, depth: int = 0) -> Iterator[Item]:
        if isinstance(value, dict) and (found := self.format_of(value)):
            self.settle(found)
            yield from each([value], place, found.read)
        elif depth < _MAX_DEPTH and (inner := _unwrapped(value)) is not None:
            for record in inner:
                yield from self.read(record, place.of(record), depth + 1)
        elif isinstance(value, dict) and (forced := self._forced(value)):
            yield from each([value], place, forced.read)
        else:
            self.on_flaw(Flaw(place.line, describe(value), None))

    def _forced(self, record: Record) -> Format | None:
        """The format for a record that lacks the usual keys. It either copes or says which is missing."""
        if self._format:
            return None if self._format.amid_other_output else self._format
        return None

    def on_flaw(self, flaw: Flaw) -> None:
        if not self._format:
            if len(self._held) < _MAX_HELD:
                self._held.append(flaw)
            else:
                self._not_held += 1
        elif not self._format.amid_other_output or self._format.is_damaged_record(flaw.text):
            cause = flaw.cause or f"expected a record, found {flaw.text}"
            self._report(Problem(Place(self._file, flaw.line), cause))

    def finish(self, *, empty: bool) -> None:
        if empty:
            self._report(Problem(Place(self._file), "the file is empty"))
        elif self._held and not self._format:
            flaw = self._held[0]
            if flaw.cause:
                self._report(Problem(Place(self._file, flaw.line), flaw.cause))
            else:
                self.refuse(flaw.text)

    def refuse(self, seen: str) -> None:
        verdict = "of no known format" if len(self._formats) > 1 else f"not in {self._formats[0].name} format"
        self._report(Problem(Place(self._file), f"the file is {verdict}: found {seen}"))


def _unwrapped(value: Any) -> Any:
    """The records that a list or an envelope holds, or None if the value is neither."""
    if is_list(value):
        return value
    for key in _ENVELOPES if isinstance(value, dict) else ():
        if is_list(inner := value.get(key)):
            return inner
        if inner and isinstance(inner, dict):
            return [inner]
    return None
