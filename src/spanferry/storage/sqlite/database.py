"""The connection to a state file: its settings, its transactions, and the checks for damage."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import pairwise
from pathlib import Path

from spanferry.storage.formats.state_file import CHECKED_COLUMNS, SCHEMA, checksum
from spanferry.storage.formats.versions import STATE_VERSION, NewerFormatError
from spanferry.storage.sqlite.connection import connect, disconnect, is_open_here

PAGE_SIZE = 16 * 1024
WAL_BYTES = 4 * 1024 * 1024  # the write-ahead log is copied into the file when it passes this size

_BUSY_TIMEOUT = 10.0  # for `spanferry queue`, which works on the file from its own process
_VACUUM_PAGES = 1024  # at a time, so that intake never waits long
_LARGEST_CHECKED = 128 * 1024 * 1024  # a check reads the whole file, and the start waits for it


class DamageError(sqlite3.DatabaseError):
    """The error for damage to the state file that SQLite itself does not see."""

    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


def matches_checksum(expected: int, record: bytes, *columns: object) -> bool:
    return isinstance(record, bytes) and checksum(record, *columns) == expected


def verified(expected: int, record: bytes, *columns: object) -> bytes:
    """Return the record, or raise `DamageError` if it does not match its checksum."""
    if not matches_checksum(expected, record, *columns):
        raise DamageError("a record does not match its checksum")
    return record


def check_order(*ids: int) -> None:
    """Raise `DamageError` unless the ids rise.

    SQLite trusts the order of a page's rows, and a reader that goes by a wrong id may never end.
    """
    if any(first >= second for first, second in pairwise(ids)):
        raise DamageError("its rows are out of order")


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    is_mangled = code == sqlite3.SQLITE_ERROR and str(error).startswith(("no such", "unsupported file"))
    is_garbled = str(error).startswith("Could not decode to UTF-8")
    return is_mangled or is_garbled or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Database:
    """One connection to a state file, shared by threads that take turns through `lock`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lock = threading.RLock()
        self._connection: sqlite3.Connection | None = None
        self._synchronous = ""

    @property
    def sql(self) -> sqlite3.Connection:
        if self._connection is None or not is_open_here(self._connection):
            raise sqlite3.OperationalError("the state file is closed")
        return self._connection

    @property
    def is_open(self) -> bool:
        return self._connection is not None and is_open_here(self._connection)

    def open(self) -> None:
        with self.lock:
            self._connection = sql = connect(self.path, self.lock, timeout=_BUSY_TIMEOUT)
            self._synchronous = ""
            try:
                self._prepare(sql)
            except UnicodeDecodeError:  # SQLite's complaint quotes the damaged schema
                self.close()
                raise DamageError("its schema cannot be read") from None
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        with self.lock:
            if self._connection is not None:
                disconnect(self._connection)
                self._connection = None

    def query_int(self, query: str, *parameters: object) -> int:
        with self.lock:
            return int(self.sql.execute(query, parameters).fetchone()[0] or 0)

    @contextmanager
    def transaction(self, *, durable: bool) -> Iterator[sqlite3.Connection]:
        """Run a transaction. Any survives the death of the process, and a durable one a loss of power too."""
        with self.lock:
            sql, synchronous = self.sql, "FULL" if durable else "NORMAL"
            if synchronous != self._synchronous:
                sql.execute(f"PRAGMA synchronous = {synchronous}")
                self._synchronous = synchronous
            sql.execute("BEGIN IMMEDIATE")
            try:
                yield sql
                sql.execute("COMMIT")
            except BaseException:
                with suppress(sqlite3.Error):  # SQLite may have rolled back by itself
                    sql.execute("ROLLBACK")
                raise

    def check_structure(self) -> None:
        """Raise `DamageError` for a damaged page or index, which can hide rows without failing any read."""
        if self.query_int("PRAGMA page_count") * PAGE_SIZE > _LARGEST_CHECKED:
            return
        if self.sql.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
            raise DamageError("its pages or indexes disagree")

    def truncate_wal(self) -> bool:
        """Copy the write-ahead log into the file and empty it, and return whether that could be done.

        This also removes the deleted data that the log held.
        """
        with self.lock:
            self.sql.execute("PRAGMA busy_timeout = 0")  # a reader elsewhere must not hold up intake
            try:
                return not self.query_int("PRAGMA wal_checkpoint(TRUNCATE)")
            finally:
                self.sql.execute(f"PRAGMA busy_timeout = {int(_BUSY_TIMEOUT * 1000)}")

    def shrink(self, keep: int, most_pages: int = _VACUUM_PAGES) -> bool:
        """Give back some of the unused space beyond `keep` bytes, and return whether there was any."""
        with self.lock:
            spare = self.query_int("PRAGMA freelist_count") - keep // PAGE_SIZE
            if spare > 0:
                self.sql.executescript(f"PRAGMA incremental_vacuum({min(spare, most_pages)})")
            return spare > 0

    def _prepare(self, sql: sqlite3.Connection) -> None:
        version = self.query_int("PRAGMA user_version")
        if version > STATE_VERSION:
            raise NewerFormatError(str(self.path), version, STATE_VERSION)
        if not version:
            sql.execute(f"PRAGMA page_size = {PAGE_SIZE}")
            sql.execute("PRAGMA auto_vacuum = INCREMENTAL")
        sql.executescript(f"""
            PRAGMA journal_mode = WAL;
            PRAGMA wal_autocheckpoint = {WAL_BYTES // PAGE_SIZE};
            PRAGMA journal_size_limit = {2 * WAL_BYTES};
            PRAGMA fullfsync = ON;
            PRAGMA secure_delete = FAST;
            PRAGMA temp_store = MEMORY;
        """)
        if not version:
            sql.executescript(SCHEMA)
        if not _expected_columns() <= _columns(sql):
            raise DamageError("its schema has changed")


def _columns(sql: sqlite3.Connection) -> set[tuple[object, ...]]:
    return {
        (table, *column) for table in CHECKED_COLUMNS for column in sql.execute(f"PRAGMA table_info({table})")
    }


def _expected_columns() -> set[tuple[object, ...]]:
    with closing(sqlite3.connect(":memory:")) as sql:
        sql.executescript(SCHEMA)
        return _columns(sql)
