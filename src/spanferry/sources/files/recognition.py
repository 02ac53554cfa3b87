"""Finds the format of each record in one file, and decides what to say of those that have none."""

from collections.abc import Iterator, Sequence
from typing import Any

from spanferry.sources.files import envelopes
from spanferry.sources.files.json_stream.scanner import Flaw
from spanferry.sources.files.records import (
    Format,
    Item,
    Location,
    Problem,
    Record,
    Report,
    describe,
    each,
    fold,
)

_NOT_TRACES = ("resourceMetrics", "resource_metrics", "resourceProfiles")
_MAX_HELD = 1000
_MAX_DEPTH = 4


class Recogniser:
    """A flaw is held back until a record shows the format: a file of none gets one message, not thousands."""

    def __init__(self, file: str, formats: Sequence[Format], report: Report) -> None:
        self.holders = frozenset(map(fold, (*envelopes.KEYS, *(key for f in formats for key in f.holders))))
        self._file = file
        self._formats = formats
        self._report = report
        self._format: Format | None = None
        self._held: list[Flaw] = []
        self._not_held = 0

    def format_of(self, record: Record) -> Format | None:
        return next((known for known in self._formats if known.recognises(record)), None)

    def settle(self, found: Format) -> None:
        if self._format and self._format.amid_other_output:
            return
        first, self._format = self._format is None, found
        if first:
            for flaw in self._held:
                self.on_flaw(flaw)
            if self._not_held and not found.amid_other_output:
                self._report(Problem(Location(self._file), f"{self._not_held} more lines cannot be read"))

    def read(self, value: Any, place: Location, depth: int = 0) -> Iterator[Item]:
        is_record = isinstance(value, dict)
        if is_record and (not value or not value.keys().isdisjoint(_NOT_TRACES)):
            return
        rows = envelopes.by_column(value) if is_record and not depth else None
        if is_record and (found := self.format_of(value)):
            self.settle(found)
            yield from each(rows or [value], place, found.read)
        elif depth < _MAX_DEPTH and (inner := envelopes.unwrapped(value)) is not None:
            for record in inner:
                yield from self.read(record, place.of(record), depth + 1)
        elif is_record and (likely := self._likely_format()):
            yield from self._try(likely, value, place)
        else:
            self.on_flaw(Flaw(place.line, describe(value), None))

    def _likely_format(self) -> Format | None:
        """For a record that lacks the usual keys: the file's format, or the one that the user named."""
        likely = self._format or (self._formats[0] if len(self._formats) == 1 else None)
        return None if likely and likely.amid_other_output else likely

    def _try(self, likely: Format, record: Record, place: Location) -> Iterator[Item]:
        for item in each([record], place, likely.read):
            if isinstance(item, Problem):
                self.on_flaw(Flaw(item.place.line, describe(record), item.cause if self._format else None))
            else:
                self.settle(likely)
                yield item

    def on_flaw(self, flaw: Flaw) -> None:
        if not self._format:
            if len(self._held) < _MAX_HELD:
                self._held.append(flaw)
            else:
                self._not_held += 1
        elif not self._format.amid_other_output or self._format.is_damaged_record(flaw.text):
            cause = flaw.cause or f"expected a record, found {flaw.text}"
            self._report(Problem(Location(self._file, flaw.line), cause))

    def finish(self, *, empty: bool) -> None:
        if empty:
            self._report(Problem(Location(self._file), "the file is empty"))
        elif self._held and not self._format:
            flaw = self._held[0]
            if flaw.cause:
                self._report(Problem(Location(self._file, flaw.line), flaw.cause))
            else:
                self.refuse(flaw.text)

    def refuse(self, seen: str) -> None:
        verdict = "of no known format" if len(self._formats) > 1 else f"not in {self._formats[0].name} format"
        self._report(Problem(Location(self._file), f"the file is {verdict}: found {seen}"))
