"""Defines a file's records, their locations, and what reading them yields."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from spanferry.model.telemetry import Batch, LogRecord, Span
from spanferry.sources.files.json_stream.paged_list import PagedList

MAX_RECORD_SIZE = 32 << 20
TOO_LONG = f"the record is longer than {MAX_RECORD_SIZE >> 20} MB"

# CloudWatch's replies start with their list of `events`. A span has such a list too, but never first.
FIRST_KEY_ONLY = frozenset({"events"})

RawRecord = dict[str, Any]  # a JSON object, or a row of a table


class Location(NamedTuple):
    """A location is a file and a line in it, for messages."""

    file: str
    line: int = 0  # or the number of a protobuf frame or a row; 0 is the file as a whole

    def of(self, value: Any) -> "Location":
        """Return the location of `value`, which is a part of the record at this location."""
        return Location(self.file, value.line) if isinstance(value, LocatedRecord) else self


class LocatedRecord(dict[str, Any]):
    """An object within a document that knows its own line."""

    line = 0


class TableRow(dict[str, Any]):
    """A row of a table, in which any value may have been turned into text, and empty cells are None."""


class ReadProblem(NamedTuple):
    """A problem is a record or a file that cannot be read. It is reported, and reading goes on."""

    location: Location
    cause: str

    def __str__(self) -> str:
        file, line = self.location
        return f"{file}:{line}: {self.cause}" if line else f"{file}: {self.cause}"


class SkippedText(NamedTuple):
    """Skipped text is a part of a file that is broken JSON, or is not a record."""

    line: int
    text: str  # how it starts
    cause: str | None  # None for a line that is not JSON at all


class DecodedRequest(NamedTuple):
    """A whole OTLP request, which is passed on without a look at each span."""

    batch: Batch
    size: int  # in the file


ReadResult = Span | LogRecord | DecodedRequest | ReadProblem
ProblemHandler = Callable[[ReadProblem], None]


def is_list(value: Any) -> bool:
    return isinstance(value, list | PagedList)


def describe(value: Any) -> str:
    """Describe a value in a few words, for a message."""
    if isinstance(value, dict):
        keys = ", ".join(key[:30] for key in list(value)[:8]) + (", ..." if len(value) > 8 else "")
        return f"an object with the keys {keys}" if value else "an empty object"
    if is_list(value):
        return "a list"
    return repr(value[:60] + "..." if isinstance(value, str) and len(value) > 60 else value)[:100]


def fold_keys(record: RawRecord) -> RawRecord:
    """Return the record with keys such as `traceid`, whether it had `traceId`, `trace_id` or `Trace ID`."""
    return {fold_key(key): value for key, value in record.items() if value is not None}


@lru_cache(maxsize=4096)
def fold_key(key: str) -> str:
    return re.sub(r"[\W_]", "", key).lower()
