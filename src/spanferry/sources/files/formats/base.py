"""A format knows its records by their keys, and turns them into spans."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

from spanferry.errors import InputError
from spanferry.sources.files.records import (
    Location,
    RawRecord,
    ReadProblem,
    ReadResult,
    describe,
    fold_key,
    is_list,
)

_OBJECT = re.compile(r'\{\s*"')


class FileFormat:
    """A file format recognises one tool's records and reads them. One object reads all files of a run."""

    name: str
    # A record is of this format if it has all the keys of one signature, in any case and punctuation.
    signatures: tuple[str, ...]
    # The keys under which one record holds lists of others, which may be longer than memory.
    list_keys: tuple[str, ...] = ()
    # Whether the file is a log, in which other output is to be expected.
    allows_other_output = False

    def recognises(self, record: RawRecord) -> bool:
        return has_signature(record, *self.signatures)

    def is_damaged_record(self, start: str) -> bool:
        """Return whether unreadable text with this start, in a log, was a record and not other output."""
        return bool(_OBJECT.match(start))

    def read(self, record: RawRecord, location: Location) -> Iterable[ReadResult]:
        """Yield the record's spans, and a problem for each unusable part.

        Raise InputError if the record as a whole is unusable.
        """
        raise NotImplementedError

    def finish(self) -> Iterable[ReadResult]:
        """Yield what had to wait for the end of the last file."""
        return ()

    def close(self) -> None:
        """Free what `finish` needed."""


def read_each(
    values: Any, location: Location, read: Callable[[RawRecord, Location], Iterable[ReadResult]]
) -> Iterator[ReadResult]:
    """Read each record of a list, so that a broken one costs only itself."""
    if values is not None and not is_list(values):
        yield ReadProblem(location, f"expected a list, found {describe(values)}")
        return
    for value in values or ():
        own_location = location.of(value)
        try:
            if not isinstance(value, dict):
                raise InputError(f"expected an object, found {describe(value)}")
            yield from read(value, own_location)
        except InputError as error:
            yield ReadProblem(own_location, str(error))
        except RecursionError:
            yield ReadProblem(own_location, "the record is nested too deeply")


def has_signature(record: RawRecord, *signatures: str) -> bool:
    return _has_signature(tuple(record), signatures)


@lru_cache(maxsize=256)
def _has_signature(keys: tuple[str, ...], signatures: tuple[str, ...]) -> bool:
    present = set(map(fold_key, keys))
    return any(present.issuperset(map(fold_key, signature.split())) for signature in signatures)
