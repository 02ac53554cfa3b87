"""The raw spans that wait for assembly. They are not masked, so deleting them overwrites them."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf

from spanferry.storage.sqlite.database import Database, checksum


@contextmanager
def overwriting(sql: sqlite3.Connection) -> Iterator[None]:
    sql.execute("PRAGMA secure_delete = ON")
    try:
        yield
    finally:
        sql.execute("PRAGMA secure_delete = FAST")  # zeroing masked payloads would double the writes


class FragmentTable:
    """Rows are found through a map in memory: an index on random trace ids would dirty a page for each."""

    def __init__(self, database: Database) -> None:
        self._rows: dict[str, list[int]] = {}
        self.last_id = 0
        for id_, trace in database.sql.execute("SELECT id, trace FROM fragments ORDER BY id").fetchall():
            self._rows.setdefault(trace, []).append(id_)
            self.last_id = id_

    def rows_of(self, trace: str) -> list[int]:
        return self._rows.get(trace, [])

    def write(
        self,
        sql: sqlite3.Connection,
        departed: Sequence[str],
        arrived: Sequence[tuple[str, bytes]],
        read_through: float = inf,
    ) -> None:
        """A trace that departs keeps its rows beyond `read_through`, which assembly has not seen."""
        leaving = {trace: ids for trace in departed if (ids := self._rows.get(trace))}
        if not leaving and not arrived:
            return
        with overwriting(sql):
            if len(leaving) == len(self._rows) and read_through == inf:
                sql.execute("DELETE FROM fragments")
            else:
                rows = [(id_,) for ids in leaving.values() for id_ in ids if id_ <= read_through]
                sql.executemany("DELETE FROM fragments WHERE id = ?", rows)
            sql.executemany(
                "INSERT INTO fragments VALUES (?, ?, ?, ?)",
                [
                    (id_, trace, checksum(record, trace), record)
                    for id_, (trace, record) in enumerate(arrived, self.last_id + 1)
                ],
            )

    def note_written(
        self, departed: Sequence[str], arrived: Sequence[tuple[str, bytes]], read_through: float = inf
    ) -> None:
        for trace in departed:
            ids = self._rows.pop(trace, None)
            if ids and ids[-1] > read_through:
                self._rows[trace] = [id_ for id_ in ids if id_ > read_through]
        for id_, (trace, _) in enumerate(arrived, self.last_id + 1):
            self._rows.setdefault(trace, []).append(id_)
        self.last_id += len(arrived)
