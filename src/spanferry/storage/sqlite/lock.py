"""The lock that allows one store at a time in a state folder.

The lock is SQLite's own, on an empty database. Unlike `flock`, it is not inherited by a forked child, so
it ends with the process that took it; and unlike a bare `fcntl` lock, it holds within that process too.
"""

import sqlite3
import threading
from pathlib import Path

from spanferry.errors import StateError
from spanferry.storage.sqlite.connection import connect, disconnect


class FolderInUseError(StateError):
    """The error for a state folder that another store has locked."""

    def __init__(self, folder: Path) -> None:
        super().__init__(
            f"Another spanferry is using the state folder {folder}. "
            "Stop it, or give this one its own with --state-dir or SPANFERRY_STATE_DIR."
        )


class FolderLock:
    """The lock on a state folder, held from its creation until `release`."""

    def __init__(self, folder: Path) -> None:
        lock = threading.RLock()
        with lock:
            self._connection = connect(folder / "lock", lock, timeout=0)
            try:
                self._connection.execute("PRAGMA journal_mode = MEMORY")
                self._connection.execute("BEGIN IMMEDIATE")
            except sqlite3.Error as error:
                self.release()
                if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                    raise FolderInUseError(folder) from None
                raise StateError(
                    f"Cannot lock {folder / 'lock'}: {error}. Remove that file, which holds no data."
                ) from None

    def release(self) -> None:
        disconnect(self._connection)
