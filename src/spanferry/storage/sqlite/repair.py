"""The repair of a damaged state file: it is moved away, and what can be read is copied into a new one."""

import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from spanferry.storage.formats.state_file import CHECKED_COLUMNS, FILE_NAME
from spanferry.storage.sqlite.connection import connect, disconnect
from spanferry.storage.sqlite.database import Database, matches_checksum

_ROWS_AT_ONCE = 16
_SINGLE_STEPS = 256  # past an unreadable row, before the steps start to double
_MAX_ID = 2**55
_UNFINISHED = "unfinished"  # an empty file beside a damaged one, until its repair has ended


def move_damaged_file(database: Database) -> Path:
    """Close the file and move it to a folder of its own. Return its new path."""
    database.close()
    path = database.path
    folder = Path(tempfile.mkdtemp(prefix=time.strftime("damaged-%Y%m%d-%H%M%S-"), dir=path.parent))
    (folder / _UNFINISHED).touch(0o600)
    # The log goes first: left behind by a crash, it would be applied to the new file.
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            path.with_name(path.name + suffix).rename(folder / (path.name + suffix))
    return folder / path.name


def unfinished_repairs(state_folder: Path) -> list[Path]:
    """Return the damaged files whose repair was cut short by the death of a process."""
    files = [marker.with_name(FILE_NAME) for marker in sorted(state_folder.glob(f"damaged-*/{_UNFINISHED}"))]
    return [file for file in files if file.exists()]


def repair(damaged: Path, database: Database) -> int:
    """Copy the undamaged rows, under the ids that they had. Return how many records were saved."""
    try:
        database.open()
        return _copy_tables(damaged, database)
    finally:
        database.close()
        # After an error too: the new file goes into use, and a second attempt would bring back what was sent.
        damaged.with_name(_UNFINISHED).unlink(missing_ok=True)


def _copy_tables(damaged: Path, database: Database) -> int:
    source = connect(damaged, database.lock, timeout=0)
    saved = 0
    try:
        with suppress(sqlite3.Error):
            source.execute("PRAGMA writable_schema = ON")  # lets a file that was cut short be read
        for table in CHECKED_COLUMNS:
            for rows in _readable(source, table):
                with database.transaction(durable=False) as sql:
                    saved += sum(_copy(sql, table, row) for row in rows)
        with database.transaction(durable=True) as sql:
            sql.execute("DELETE FROM progress WHERE id NOT IN (SELECT id FROM chunks)")
        database.truncate_wal()
    finally:
        disconnect(source)
    return saved


def _copy(sql: sqlite3.Connection, table: str, row: Any) -> bool:
    if not isinstance(row[0], int) or not matches_checksum(
        row[-2], row[-1], *[row[n] for n in CHECKED_COLUMNS[table]]
    ):
        return False
    sql.execute(f"INSERT OR IGNORE INTO {table} VALUES ({','.join('?' * len(row))})", row)
    return table != "progress"


def _readable(source: sqlite3.Connection, table: str) -> Iterator[list[Any]]:
    """Yield the rows that can be read, a few at a time. This goes by `rowid`, which needs no schema."""
    after, misses = 0, 0
    while after < _MAX_ID:
        try:
            rows = source.execute(
                f"SELECT rowid, * FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT ?",
                (after, 1 if misses else _ROWS_AT_ONCE),
            ).fetchall()
        except (sqlite3.Error, UnicodeDecodeError):
            if misses:
                after = _next_id(source, table, after) or after + 2 ** max(0, misses - _SINGLE_STEPS)
            misses += 1
            continue
        if not rows:
            return
        yield [row[1:] for row in rows]
        after, misses = max(after + 1, rows[-1][0]), 0


def _next_id(source: sqlite3.Connection, table: str, after: int) -> int | None:
    """A row's id can often be read when its record cannot."""
    with suppress(sqlite3.Error, UnicodeDecodeError):
        (found,) = source.execute(f"SELECT min(rowid) FROM {table} WHERE rowid > ?", (after,)).fetchone()
        return int(found) if found and found > after else None
    return None
