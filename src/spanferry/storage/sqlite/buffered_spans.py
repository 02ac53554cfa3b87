"""The table of buffered spans. They are not masked, so deleting them overwrites them."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf

from spanferry.storage.formats.fragments import Fragments
from spanferry.storage.formats.state_file import checksum
from spanferry.storage.sqlite.database import Database


@contextmanager
def overwriting(sql: sqlite3.Connection) -> Iterator[None]:
    """Make SQLite overwrite what is deleted in this block."""
    sql.execute("PRAGMA secure_delete = ON")
    try:
        yield
    finally:
        sql.execute("PRAGMA secure_delete = FAST")  # zeroing masked payloads would double the writes


class BufferedSpanTable:
    """The table of buffered spans, with a row for each fragment.

    Rows are found through a map in memory: an index on random trace ids would dirty a page for each.
    """

    def __init__(self, database: Database) -> None:
        self._rows: dict[str, list[int]] = {}
        self.last_id = 0
        for id_, trace_id in database.sql.execute("SELECT id, trace FROM fragments ORDER BY id").fetchall():
            self._rows.setdefault(trace_id, []).append(id_)
            self.last_id = id_

    def rows_of(self, trace_id: str) -> list[int]:
        return self._rows.get(trace_id, [])

    def write(
        self,
        sql: sqlite3.Connection,
        finished_traces: Sequence[str],
        fragments: Fragments,
        replayed_through: float = inf,
    ) -> None:
        """Delete the rows of finished traces, and add the new fragments.

        A finished trace keeps its rows beyond `replayed_through`, which assembly has not seen yet.
        """
        finished_rows = {trace_id: ids for trace_id in finished_traces if (ids := self._rows.get(trace_id))}
        if not finished_rows and not fragments:
            return
        with overwriting(sql):
            if len(finished_rows) == len(self._rows) and replayed_through == inf:
                sql.execute("DELETE FROM fragments")
            else:
                rows = [(id_,) for ids in finished_rows.values() for id_ in ids if id_ <= replayed_through]
                sql.executemany("DELETE FROM fragments WHERE id = ?", rows)
            sql.executemany(
                "INSERT INTO fragments VALUES (?, ?, ?, ?)",
                [
                    (id_, trace_id, checksum(record, trace_id), record)
                    for id_, (trace_id, record) in enumerate(fragments, self.last_id + 1)
                ],
            )

    def on_committed(
        self, finished_traces: Sequence[str], fragments: Fragments, replayed_through: float = inf
    ) -> None:
        """Update the map, once the transaction of a `write` with the same arguments has committed."""
        for trace_id in finished_traces:
            ids = self._rows.pop(trace_id, None)
            if ids and ids[-1] > replayed_through:
                self._rows[trace_id] = [id_ for id_ in ids if id_ > replayed_through]
        for id_, (trace_id, _) in enumerate(fragments, self.last_id + 1):
            self._rows.setdefault(trace_id, []).append(id_)
        self.last_id += len(fragments)
