"""The queues as they stand in a state file. Any process may ask, beside the one that runs the store."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from zlib import crc32

from msgspec import Struct

from spanferry.model.payloads import Payload
from spanferry.state.database import Database, verified
from spanferry.state.records import Letter, chunked, decode_letter, encode_chunk

_LETTERS_AT_ONCE = 64  # in one transaction, so that a running store never waits long


class Backlog(Struct):
    waiting: int = 0
    dead: int = 0
    bytes: int = 0
    oldest: float | None = None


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
        (destination, time.time(), count, len(record), crc32(record), record),
    )


def letter_ids(database: Database, destination: str) -> list[int]:
    """In the order that the payloads had in the queue."""
    with database.lock:
        query = "SELECT id FROM letters WHERE destination = ? ORDER BY ticket"
        return [id_ for (id_,) in database.sql.execute(query, (destination,))]


def read_letters(database: Database, ids: Sequence[int]) -> Iterator[tuple[int, Letter]]:
    for id_ in ids:
        with database.lock:
            rows = database.sql.execute(
                "SELECT checksum, record FROM letters WHERE id = ?", (id_,)
            ).fetchall()
        for row in rows:
            yield id_, decode_letter(verified(*row))


def retry_letters(database: Database, destination: str, ids: Sequence[int]) -> int:
    """Move dead letters to the end of their queue."""
    moved = 0
    for group in _groups(ids):
        with database.transaction(durable=True) as sql:
            payloads: list[Payload] = [letter.payload for _, letter in read_letters(database, group)]
            for chunk in chunked(payloads):
                insert_chunk(sql, destination, len(chunk), encode_chunk(chunk, doubtful=True))
            moved += _delete_letters(sql, group)
    return moved


def purge_letters(database: Database, ids: Sequence[int]) -> int:
    purged = 0
    for group in _groups(ids):
        with database.transaction(durable=False) as sql:
            purged += _delete_letters(sql, group)
    return purged


def purge_waiting(database: Database, destination: str) -> int:
    with database.transaction(durable=True) as sql:
        waiting = backlogs(database).get(destination, Backlog()).waiting
        sql.execute(
            "DELETE FROM progress WHERE id IN (SELECT id FROM chunks WHERE destination = ?)", (destination,)
        )
        sql.execute("DELETE FROM chunks WHERE destination = ?", (destination,))
    return waiting


def _delete_letters(sql: sqlite3.Connection, ids: Sequence[int]) -> int:
    return sql.executemany("DELETE FROM letters WHERE id = ?", [(id_,) for id_ in ids]).rowcount


def _groups(ids: Sequence[int]) -> Iterator[Sequence[int]]:
    return (ids[start : start + _LETTERS_AT_ONCE] for start in range(0, len(ids), _LETTERS_AT_ONCE))
