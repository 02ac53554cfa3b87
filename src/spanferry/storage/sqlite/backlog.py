"""The queues as they stand in a state file. Any process may ask, beside the one that runs the store."""

import sqlite3
import time

from spanferry.storage.sqlite.database import Database, checksum
from spanferry.storage.stored_queues import Backlog


def backlogs(database: Database) -> dict[str, Backlog]:
    found: dict[str, Backlog] = {}
    with database.lock:
        waiting = database.sql.execute(
            "SELECT destination, sum(chunks.count - coalesce(progress.count, 0)), sum(bytes), min(queued_at)"
            " FROM chunks LEFT JOIN progress USING (id) GROUP BY destination"
        ).fetchall()
        dead = database.sql.execute(
            "SELECT destination, count(*), sum(length(record)) FROM letters GROUP BY destination"
        ).fetchall()
    for destination, count, size, oldest in waiting:
        found[destination] = Backlog(waiting=count, bytes=size, oldest=oldest)
    for destination, count, size in dead:
        backlog = found.setdefault(destination, Backlog())
        backlog.dead = count
        backlog.bytes += size
    return found


def insert_chunk(sql: sqlite3.Connection, destination: str, count: int, record: bytes) -> None:
    sql.execute(
        "INSERT INTO chunks VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        (destination, time.time(), count, len(record), checksum(record), record),
    )


def skip_chunk_ids(sql: sqlite3.Connection, through: int) -> None:
    """No later chunk gets an id up to this one."""
    sql.execute("DELETE FROM sqlite_sequence WHERE name = 'chunks'")
    sql.execute(
        "INSERT INTO sqlite_sequence SELECT 'chunks', max(?, ifnull(max(id), 0)) FROM chunks", (through,)
    )
