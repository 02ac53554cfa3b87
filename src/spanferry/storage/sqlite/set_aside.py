"""Buffered spans that are kept out of assembly, because spanferry crashed on them again and again.

Each fragment moves to an entry. `spanferry queue retry` changes the entry's kind, and the process that owns
the folder then moves it back among the buffered spans.
"""

import sqlite3
import time
from typing import NamedTuple

from spanferry.storage.formats.entries import SET_ASIDE, SET_ASIDE_RETRIED, parse_set_aside_key, set_aside_key
from spanferry.storage.sqlite.buffered_spans import BufferedSpanTable, overwriting
from spanferry.storage.sqlite.database import Database, verified
from spanferry.storage.sqlite.entries import EntryChanges


class SetAsideTrace(NamedTuple):
    """A summary of one trace that is set aside."""

    time: float  # seconds since the epoch
    bytes: int
    rows: tuple[int, ...]  # of its entries


def set_traces_aside(database: Database, table: BufferedSpanTable, min_bytes: int) -> int:
    """Set aside the buffered traces of at least this size, and return how many there were."""
    query = "SELECT trace FROM fragments GROUP BY trace HAVING sum(length(record)) >= ?"
    traces = [trace_id for (trace_id,) in database.sql.execute(query, (min_bytes,)).fetchall()]
    now = time.time()
    for trace_id in traces:
        with database.transaction(durable=False) as sql:
            for row in table.rows_of(trace_id):
                stored = sql.execute("SELECT checksum, record, trace FROM fragments WHERE id = ?", (row,))
                record = verified(*stored.fetchall()[0])
                EntryChanges({(SET_ASIDE, set_aside_key(trace_id, now, row)): record}).write(sql)
            table.write(sql, [trace_id], [])
        table.on_committed([trace_id], [])
    return len(traces)


def take_back_retried(database: Database, table: BufferedSpanTable) -> None:
    """Move the fragments that were retried back among the buffered spans."""
    for trace_id, retried in traces_of_kind(database.sql, SET_ASIDE_RETRIED).items():
        for row in retried.rows:
            with database.transaction(durable=False) as sql:
                stored = sql.execute("SELECT checksum, record FROM notes WHERE id = ?", (row,)).fetchall()
                fragments = [(trace_id, verified(*each)) for each in stored]
                table.write(sql, [], fragments)
                delete_set_aside(sql, [row])
            table.on_committed([], fragments)


def traces_of_kind(sql: sqlite3.Connection, kind: str) -> dict[str, SetAsideTrace]:
    found: dict[str, SetAsideTrace] = {}
    query = "SELECT id, key, length(record) FROM notes WHERE kind = ? ORDER BY id"
    for row, key, size in sql.execute(query, (kind,)).fetchall():
        trace_id, seconds = parse_set_aside_key(key.decode())
        before = found.get(trace_id, SetAsideTrace(seconds, 0, ()))
        found[trace_id] = SetAsideTrace(before.time, before.bytes + size, (*before.rows, row))
    return found


def delete_set_aside(sql: sqlite3.Connection, rows: list[int]) -> None:
    with overwriting(sql):
        sql.executemany("DELETE FROM notes WHERE id = ?", [(row,) for row in rows])
