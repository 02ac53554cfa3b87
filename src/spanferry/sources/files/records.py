"""What a format is: something that knows its records by their keys, and turns them into spans."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from spanferry.errors import InputError
from spanferry.model.telemetry import Batch, LogRecord, Span
from spanferry.sources.files.json_stream.paged_list import LongList

MAX_RECORD_SIZE = 32 << 20
TOO_LONG = f"the record is longer than {MAX_RECORD_SIZE >> 20} MB"

Record = dict[str, Any]  # a JSON object, or a row of a table


class Location(NamedTuple):
    file: str
    line: int = 0  # or the number of a protobuf frame; 0 is the file as a whole

    def of(self, value: Any) -> "Location":
        """The place of a part of the record that is here."""
        return Location(self.file, value.line) if isinstance(value, Located) else self


class Located(dict[str, Any]):
    """An object within a document that knows its own line."""

    line = 0


class Row(dict[str, Any]):
    """A row of a table: every value is text, and empty cells are None."""


class Problem(NamedTuple):
    place: Location
    cause: str

    def __str__(self) -> str:
        file, line = self.place
        return f"{file}:{line}: {self.cause}" if line else f"{file}: {self.cause}"


class Request(NamedTuple):
    """A whole OTLP request, which is passed on without a look at each span."""

    batch: Batch
    size: int  # in the file


Item = Span | LogRecord | Request | Problem
Report = Callable[[Problem], None]


class Format:
    """One object reads all the files of a run."""

    name: str
    # A record is of this format if it has all the keys of one signature, in any case and punctuation.
    signatures: tuple[str, ...]
    # The keys under which one record holds lists of others, which may be longer than memory.
    holders: tuple[str, ...] = ()
    # Whether the file is a log, in which other output is to be expected.
    amid_other_output = False

    def recognises(self, record: Record) -> bool:
        return has_signature(tuple(record), self.signatures)

    def is_damaged_record(self, start: str) -> bool:
        """Amid other output: whether unreadable text that starts so was a record."""
        return False

    def read(self, record: Record, place: Location) -> Iterable[Item]:
        """Raise InputError if the record is unusable, or yield a Problem for each part that is."""
        raise NotImplementedError

    def finish(self) -> Iterable[Item]:
        """What had to wait for the end of the last file."""
        return ()

    def close(self) -> None:
        """Free what `finish` needed."""


def each(values: Any, place: Location, read: Callable[[Record, Location], Iterable[Item]]) -> Iterator[Item]:
    """Read each record of a list, so that a broken one costs only itself."""
    if values is not None and not is_list(values):
        yield Problem(place, f"expected a list, found {describe(values)}")
        return
    for value in values or ():
        own_place = place.of(value)
        try:
            if not isinstance(value, dict):
                raise InputError(f"expected an object, found {describe(value)}")
            yield from read(value, own_place)
        except InputError as error:
            yield Problem(own_place, str(error))
        except RecursionError:
            yield Problem(own_place, "the record is nested too deeply")


def is_list(value: Any) -> bool:
    return isinstance(value, list | LongList)


def describe(value: Any) -> str:
    """A few words on a value for a message."""
    if isinstance(value, dict):
        keys = ", ".join(key[:30] for key in list(value)[:8]) + (", ..." if len(value) > 8 else "")
        return f"an object with the keys {keys}" if value else "an empty object"
    if is_list(value):
        return "a list"
    return repr(value[:60] + "..." if isinstance(value, str) and len(value) > 60 else value)[:100]


def folded(record: Record) -> Record:
    """The record under keys such as `traceid`, whether it had `traceId`, `trace_id` or `Trace ID`."""
    return {fold(key): value for key, value in record.items() if value is not None}


@lru_cache(maxsize=4096)
def fold(key: str) -> str:
    return re.sub(r"[\W_]", "", key).lower()


@lru_cache(maxsize=256)
def has_signature(keys: tuple[str, ...], signatures: tuple[str, ...]) -> bool:
    present = set(map(fold, keys))
    return any(present.issuperset(map(fold, signature.split())) for signature in signatures)
