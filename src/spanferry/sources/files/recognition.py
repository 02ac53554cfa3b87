"""Finds the format of each record in a file, and reports what has none."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from spanferry.sources.files.formats.base import FileFormat, read_each
from spanferry.sources.files.json_stream.scanner import SkippedText
from spanferry.sources.files.records import (
    Location,
    ProblemHandler,
    RawRecord,
    ReadProblem,
    ReadResult,
    describe,
    fold_key,
    is_list,
)

_NOT_TRACES = ("resourceMetrics", "resource_metrics", "resourceProfiles")
_MAX_DEFERRED = 1000
_MAX_DEPTH = 4
# The keys under which APIs and pandas wrap records.
_ENVELOPE_KEYS = ("data", "result", "runs", "traces", "trace", "spans", "observations")


class FormatRecogniser:
    """A recogniser passes each value of one file to its format, unwrapping any envelope round it.

    Skipped text is reported only once a record has shown the format, so that a file of no known format gets
    one message, not thousands.
    """

    def __init__(self, file: str, formats: Sequence[FileFormat], report: ProblemHandler) -> None:
        self.list_keys = frozenset(
            map(fold_key, (*_ENVELOPE_KEYS, *(key for f in formats for key in f.list_keys)))
        )
        self._file = file
        self._formats = formats
        self._report = report
        self._format: FileFormat | None = None
        self._deferred: list[SkippedText] = []
        self._unlisted = 0  # how many came after `_deferred` was full

    def format_of(self, record: RawRecord) -> FileFormat | None:
        return next((known for known in self._formats if known.recognises(record)), None)

    def set_format(self, found: FileFormat) -> None:
        if self._format and self._format.allows_other_output:
            return
        first, self._format = self._format is None, found
        if first:
            for skipped in self._deferred:
                self.on_skipped(skipped)
            if self._unlisted and not found.allows_other_output:
                self._report(ReadProblem(Location(self._file), f"{self._unlisted} more lines cannot be read"))

    def read(self, value: Any, location: Location, depth: int = 0) -> Iterator[ReadResult]:
        is_record = isinstance(value, dict)
        if is_record and (not value or not value.keys().isdisjoint(_NOT_TRACES)):
            return
        rows = _rows_from_columns(value) if is_record and not depth else None
        if is_record and (found := self.format_of(value)):
            self.set_format(found)
            yield from read_each(rows or [value], location, found.read)
        elif depth < _MAX_DEPTH and (inner := _unwrap(value)) is not None:
            for record in inner:
                yield from self.read(record, location.of(record), depth + 1)
        elif is_record and (likely := self._likely_format()):
            yield from self._read_as(likely, value, location)
        else:
            self.on_skipped(SkippedText(location.line, describe(value), None))

    def _likely_format(self) -> FileFormat | None:
        """Return the format to try on a record without the usual keys: the file's, or the user's."""
        likely = self._format or (self._formats[0] if len(self._formats) == 1 else None)
        return None if likely and likely.allows_other_output else likely

    def _read_as(self, likely: FileFormat, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        for item in read_each([record], location, likely.read):
            if isinstance(item, ReadProblem):
                self.on_skipped(
                    SkippedText(item.location.line, describe(record), item.cause if self._format else None)
                )
            else:
                self.set_format(likely)
                yield item

    def on_skipped(self, skipped: SkippedText) -> None:
        if not self._format:
            if len(self._deferred) < _MAX_DEFERRED:
                self._deferred.append(skipped)
            else:
                self._unlisted += 1
        elif not self._format.allows_other_output or self._format.is_damaged_record(skipped.text):
            cause = skipped.cause or f"expected a record, found {skipped.text}"
            self._report(ReadProblem(Location(self._file, skipped.line), cause))

    def finish(self, *, empty: bool) -> None:
        if empty:
            self._report(ReadProblem(Location(self._file), "the file is empty"))
        elif self._deferred and not self._format:
            skipped = self._deferred[0]
            if skipped.cause:
                self._report(ReadProblem(Location(self._file, skipped.line), skipped.cause))
            else:
                self.refuse(skipped.text)

    def refuse(self, found: str) -> None:
        kind = "of no known format" if len(self._formats) > 1 else f"not in {self._formats[0].name} format"
        self._report(ReadProblem(Location(self._file), f"the file is {kind}: found {found}"))


def _unwrap(value: Any) -> Iterable[Any] | None:
    """Return the records that a list or an envelope holds, or None if the value is neither."""
    if is_list(value):
        return value  # type: ignore[no-any-return]
    if not isinstance(value, dict):
        return None
    names, rows = value.get("columns"), value.get("data", ())
    if isinstance(names, list) and is_list(rows):  # pandas' `orient="split"`
        return (dict(zip(map(str, names), row, strict=False)) if is_list(row) else row for row in rows)
    for key in _ENVELOPE_KEYS:
        if is_list(inner := value.get(key)):
            return inner
        if inner and isinstance(inner, dict):
            return [inner]
    return None


def _rows_from_columns(value: RawRecord) -> list[RawRecord] | None:
    """Return the rows of a data frame that pandas wrote its default way, as an object for each column."""
    first = next(iter(value.values()), None)
    if len(value) < 4 or not isinstance(first, dict):
        return None
    if not all(isinstance(cells, dict) and cells.keys() == first.keys() for cells in value.values()):
        return None
    return [{name: cells[row] for name, cells in value.items()} for row in first]
