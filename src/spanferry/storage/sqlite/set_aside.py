"""Waiting spans that are kept out of assembly, because spanferry crashed on them again and again.

Each fragment becomes a note, whose key is its trace id, the time, and the id of its row. `spanferry queue
retry` changes the note's kind, and the process that owns the folder then makes it a fragment again.
"""

import sqlite3
import time
from typing import NamedTuple

from spanferry.storage.sqlite.database import Database, verified
from spanferry.storage.sqlite.fragments import FragmentTable, overwriting
from spanferry.storage.sqlite.notes import NoteChanges

# These are stored.
SET_ASIDE = "set-aside/1"
RETRIED = "set-aside-retried/1"


class SetAsideTrace(NamedTuple):
    time: float  # seconds since the epoch
    bytes: int
    rows: tuple[int, ...]  # of its notes


def set_traces_aside(database: Database, fragments: FragmentTable, min_bytes: int) -> int:
    """Set aside the waiting traces of at least this size, and return how many there were."""
    query = "SELECT trace FROM fragments GROUP BY trace HAVING sum(length(record)) >= ?"
    traces = [trace for (trace,) in database.sql.execute(query, (min_bytes,)).fetchall()]
    now = time.time()
    for trace in traces:
        with database.transaction(durable=False) as sql:
            for row in fragments.rows_of(trace):
                stored = sql.execute("SELECT checksum, record, trace FROM fragments WHERE id = ?", (row,))
                record = verified(*stored.fetchall()[0])
                NoteChanges({(SET_ASIDE, f"{trace} {now} {row}"): record}).write(sql)
            fragments.write(sql, [trace], [])
        fragments.note_written([trace], [])
    return len(traces)


def take_back_retried(database: Database, fragments: FragmentTable) -> None:
    """Make the notes that were retried into waiting fragments again."""
    for trace, retried in traces_of_kind(database.sql, RETRIED).items():
        for row in retried.rows:
            with database.transaction(durable=False) as sql:
                stored = sql.execute("SELECT checksum, record FROM notes WHERE id = ?", (row,)).fetchall()
                arrived = [(trace, verified(*each)) for each in stored]
                fragments.write(sql, [], arrived)
                delete_notes(sql, [row])
            fragments.note_written([], arrived)


def traces_of_kind(sql: sqlite3.Connection, kind: str) -> dict[str, SetAsideTrace]:
    found: dict[str, SetAsideTrace] = {}
    query = "SELECT id, key, length(record) FROM notes WHERE kind = ? ORDER BY id"
    for row, key, size in sql.execute(query, (kind,)).fetchall():
        trace, moment, _ = key.decode().split(" ")
        before = found.get(trace, SetAsideTrace(float(moment), 0, ()))
        found[trace] = SetAsideTrace(before.time, before.bytes + size, (*before.rows, row))
    return found


def delete_notes(sql: sqlite3.Connection, rows: list[int]) -> None:
    with overwriting(sql):
        sql.executemany("DELETE FROM notes WHERE id = ?", [(row,) for row in rows])
