"""Finds the format of each record in a file, and reports what has none."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import log
from spanferry.sources.files.archives import InputFile
from spanferry.sources.files.envelopes import ENVELOPE_KEYS, rows_from_columns, unwrap
from spanferry.sources.files.formats.base import FileFormat, read_each
from spanferry.sources.files.json_stream.scanner import JsonScanner
from spanferry.sources.files.logs.entries import LogEntry, is_log_entry, log_entry
from spanferry.sources.files.logs.streams import OutputStreams
from spanferry.sources.files.records import (
    Location,
    ProblemHandler,
    RawRecord,
    ReadProblem,
    ReadResult,
    SkippedText,
    describe,
    fold_key,
)
from spanferry.sources.files.text import TextCursor

_NOT_TRACES = ("resourceMetrics", "resource_metrics", "resourceProfiles")
_MAX_DEFERRED = 1000
_MAX_DEPTH = 4


class FormatRecogniser:
    """A recogniser passes each value of one file to its format, unwrapping any envelope round it.

    Skipped text is reported only once a record has shown the format, so that a file of no known format gets
    one message, not thousands. The entries of a log are put aside, and what they hold is read at the end.
    """

    def __init__(self, file: InputFile, formats: Sequence[FileFormat], report: ProblemHandler) -> None:
        self._list_keys = frozenset(
            map(fold_key, (*ENVELOPE_KEYS, *(key for f in formats for key in f.list_keys)))
        )
        self._file = file.name
        self._may_be_other = file.may_be_other
        self._formats = formats
        self._report = report
        self._format: FileFormat | None = None
        self._deferred: list[SkippedText] = []
        self._unlisted = 0  # how many came after `_deferred` was full
        self._streams: OutputStreams | None = None
        self._is_log = False  # in which other output is to be expected

    def is_header(self, columns: RawRecord) -> bool:
        return is_log_entry(columns) or bool(self.format_of(columns))

    def format_of(self, record: RawRecord) -> FileFormat | None:
        return next((known for known in self._formats if known.recognises(record)), None)

    def set_format(self, found: FileFormat) -> None:
        self._is_log = self._is_log or found.allows_other_output
        if self._format and self._format.allows_other_output:
            return
        first, self._format = self._format is None, found
        if first:
            for skipped in self._deferred:
                self.on_skipped(skipped)
            if self._unlisted and not self._is_log:
                self._report(ReadProblem(Location(self._file), f"{self._unlisted} more lines cannot be read"))

    def read_json(self, cursor: TextCursor) -> Iterator[ReadResult]:
        for line, value in JsonScanner(cursor, self._list_keys, self.on_skipped).values():
            yield from self.read(value, Location(self._file, line))

    def read(self, value: Any, location: Location, depth: int = 0) -> Iterator[ReadResult]:
        is_record = isinstance(value, dict)
        if is_record and (not value or not value.keys().isdisjoint(_NOT_TRACES)):
            return
        if is_record and is_log_entry(value):
            yield from read_each([value], location, self._put_aside)
        elif is_record and (found := self.format_of(value)):
            self.set_format(found)
            rows = None if depth else rows_from_columns(value)
            yield from read_each([value] if rows is None else rows, location, found.read)
        elif depth < _MAX_DEPTH and (inner := unwrap(value)) is not None:
            for record in inner:
                yield from self.read(record, location.of(record), depth + 1)
        elif is_record and (likely := self._likely_format()):
            yield from self._read_as(likely, value, location)
        else:
            self.on_skipped(SkippedText(location.line, describe(value), None))

    def add_log_entry(self, line: int, entry: LogEntry) -> None:
        self._streams = self._streams or OutputStreams()
        self._streams.add(line, entry)

    def read_log_entries(self) -> Iterator[ReadResult]:
        """Read what the file's log entries hold, which may be the entries of another log."""
        while streams := self._streams:
            self._streams, self._is_log = None, True
            with closing(streams):
                for cursor in streams.cursors(self._file):
                    yield from self.read_json(cursor)

    def close(self) -> None:
        if self._streams:
            self._streams.close()

    def _put_aside(self, record: RawRecord, location: Location) -> Iterable[ReadResult]:
        self.add_log_entry(location.line, log_entry(record))
        return ()

    def _likely_format(self) -> FileFormat | None:
        """Return the format to try on a record without the usual keys: the file's, or the user's."""
        likely = self._format or (self._formats[0] if len(self._formats) == 1 else None)
        return None if self._is_log or (likely and likely.allows_other_output) else likely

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
            self._may_be_other = self._may_be_other and (self._is_log or not _is_json(skipped))
            # Broken JSON has room of its own, since in a log it may follow any amount of other output.
            if len(self._deferred) < _MAX_DEFERRED * (2 if skipped.cause else 1):
                self._deferred.append(skipped)
            else:
                self._unlisted += 1
        elif not self._is_log or self._format.is_damaged_record(skipped.text):
            cause = skipped.cause or f"expected a record, found {skipped.text}"
            self._report(ReadProblem(Location(self._file, skipped.line), cause))

    def finish(self, *, empty: bool) -> None:
        if empty:
            self._report(ReadProblem(Location(self._file), "the file is empty"))
        elif self._deferred and not self._format:
            first = self._deferred[0]
            broken = next((each for each in self._deferred if each.cause), None) if self._is_log else first
            if broken and broken.cause:
                self._report(ReadProblem(Location(self._file, broken.line), broken.cause))
            elif self._may_be_other:
                log.warning(
                    "%s is skipped: it holds no traces, but %s", *map(printable, (self._file, first.text))
                )
            else:
                self.refuse(first.text)

    def refuse(self, found: str) -> None:
        kind = "of no known format" if len(self._formats) > 1 else f"not in {self._formats[0].name} format"
        self._report(ReadProblem(Location(self._file), f"the file is {kind}: found {found}"))


def _is_json(skipped: SkippedText) -> bool:
    return bool(skipped.cause) or skipped.text.startswith("an object")
