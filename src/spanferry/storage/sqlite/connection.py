"""SQLite connections that are private to their owner, and safe to inherit through a fork.

A child must never close a connection of its parent: closing may roll back, checkpoint or delete files
that the parent is using. Nor may it start with one of SQLite's own mutexes held by a thread that it
does not have. So a fork waits for the statements that are running, and the child leaks what it inherits.
"""

import ctypes
import os
import sqlite3
import threading
from contextlib import suppress
from pathlib import Path

_FORK_TIMEOUT = 5.0

_open: dict[sqlite3.Connection, "threading.RLock"] = {}
_forking = threading.local()


def connect(path: Path, lock: "threading.RLock", *, timeout: float) -> sqlite3.Connection:
    """Open or create a database. Its user holds `lock` while a statement runs."""
    # Only a new file is opened here, since closing any descriptor of a file drops the process's locks on it.
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    connection = sqlite3.connect(path, timeout=timeout, isolation_level=None, check_same_thread=False)
    _open[connection] = lock
    return connection


def disconnect(connection: sqlite3.Connection) -> None:
    """Close a connection, unless it is closed already or is the parent process's."""
    if _open.pop(connection, None):
        connection.close()


def is_open_here(connection: sqlite3.Connection) -> bool:
    """Return whether this process opened the connection, and has not closed it."""
    return connection in _open


def _before_fork() -> None:
    _forking.acquired = [lock for lock in list(_open.values()) if lock.acquire(timeout=_FORK_TIMEOUT)]


def _in_parent() -> None:
    for lock in _forking.acquired:
        lock.release()


def _in_child() -> None:
    for connection in _open:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(connection))  # outlives even the interpreter's clean-up
    _open.clear()
    _in_parent()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)
