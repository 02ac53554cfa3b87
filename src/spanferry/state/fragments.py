"""The raw spans that wait for assembly. They are not masked, so deleting them overwrites them."""

import sqlite3
from collections.abc import Sequence

from spanferry.state.database import Database, checksum


class FragmentTable:
    """Rows are found through a map in memory: an index on random trace ids would dirty a page for each."""

    def __init__(self, database: Database) -> None:
        self._rows: dict[str, list[int]] = {}
        self._last_id = 0
        for id_, trace in database.sql.execute("SELECT id, trace FROM fragments ORDER BY id").fetchall():
            self._rows.setdefault(trace, []).append(id_)
            self._last_id = id_

    def write(
        self, sql: sqlite3.Connection, departed: Sequence[str], arrived: Sequence[tuple[str, bytes]]
    ) -> None:
        leaving = {trace: ids for trace in departed if (ids := self._rows.get(trace))}
        if not leaving and not arrived:
            return
        sql.execute("PRAGMA secure_delete = ON")
        try:
            if len(leaving) == len(self._rows):
                sql.execute("DELETE FROM fragments")
            else:
                rows = [(id_,) for ids in leaving.values() for id_ in ids]
                sql.executemany("DELETE FROM fragments WHERE id = ?", rows)
            sql.executemany(
                "INSERT INTO fragments VALUES (?, ?, ?, ?)",
                [
                    (id_, trace, checksum(record, trace), record)
                    for id_, (trace, record) in enumerate(arrived, self._last_id + 1)
                ],
            )
        finally:
            sql.execute("PRAGMA secure_delete = FAST")  # zeroing masked payloads would double the writes

    def note_written(self, departed: Sequence[str], arrived: Sequence[tuple[str, bytes]]) -> None:
        for trace in departed:
            self._rows.pop(trace, None)
        for id_, (trace, _) in enumerate(arrived, self._last_id + 1):
            self._rows.setdefault(trace, []).append(id_)
        self._last_id += len(arrived)
