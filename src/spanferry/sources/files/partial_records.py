"""Joins records that come in parts, which may lie any distance apart."""

import json
import sqlite3
from collections.abc import Iterator
from itertools import groupby

from spanferry.sources.files.records import Location, RawRecord


class PartialRecords:
    """A temporary database that holds the parts of records until all files are read."""

    def __init__(self) -> None:
        self._database: sqlite3.Connection | None = None

    def add(self, key: str, is_update: bool, record: RawRecord, location: Location) -> None:
        if not self._database:
            # With no name, the file is private and goes when it is closed.
            self._database = sqlite3.connect("", check_same_thread=False)
            self._database.execute("CREATE TABLE part (key, is_update, content)")
            self._database.execute("CREATE INDEX in_order ON part (key, is_update)")
        content = json.dumps([record, location], default=list)
        self._database.execute("INSERT INTO part VALUES (?, ?, ?)", (key, is_update, content))

    def joined(self) -> Iterator[tuple[RawRecord, Location]]:
        """Yield each whole record with its first part's location. An update's nulls change nothing."""
        if not self._database:
            return
        rows = self._database.execute("SELECT key, content FROM part ORDER BY key, is_update, rowid")
        for _, group in groupby(rows, key=lambda row: row[0]):
            parts = (json.loads(content) for _, content in group)
            whole, location = next(parts)
            for part, _ in parts:
                _update(whole, part, depth=2)
            yield whole, Location(*location)

    def close(self) -> None:
        if self._database:
            self._database.close()
            self._database = None


def _update(whole: RawRecord, part: RawRecord, depth: int) -> None:
    for key, value in part.items():
        if depth and isinstance(value, dict) and isinstance(whole.get(key), dict):
            _update(whole[key], value, depth - 1)
        elif value is not None:
            whole[key] = value
