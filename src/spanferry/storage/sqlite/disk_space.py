"""Keeps enough of the disk free for the queue to drain, since deleting from SQLite takes space too."""

import errno
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from spanferry.storage.sqlite.database import WAL_BYTES

if sys.platform != "win32":
    import resource


class DiskSpace:
    """The free space on a state folder's disk.

    Intake stops short of a full disk. In case another program fills it, a reserve file holds some space,
    which is released when a write fails.
    """

    def __init__(self, database: Path) -> None:
        self._database = database
        self._wal = database.with_name(database.name + "-wal")
        self._reserve = database.with_name("reserve")
        capacity = min(shutil.disk_usage(database.parent).total or sys.maxsize, _file_size_limit())
        self.margin = min(2 * WAL_BYTES, capacity // 8)

    def require(self, size: int, *, intake: bool) -> None:
        """Raise `OSError` unless this many bytes fit in the write-ahead log and then in the file."""
        usage = shutil.disk_usage(self._database.parent)
        wal_size = _size(self._wal)
        free = min(usage.free if usage.total else sys.maxsize, _file_size_limit() - _size(self._database))
        # What finishes spans that were accepted earlier may use the margin.
        if free < 2 * size + wal_size + (self.margin if intake else 0):
            raise OSError(errno.ENOSPC, "the disk is full")

    def hold_reserve(self) -> None:
        if _size(self._reserve) >= self.margin:
            return
        self.require(self.margin // 2, intake=True)
        try:
            with os.fdopen(os.open(self._reserve, os.O_CREAT | os.O_WRONLY, 0o600), "wb") as reserve:
                reserve.write(bytes(self.margin))
        except OSError:
            self.release_reserve()
            raise

    def release_reserve(self) -> None:
        with suppress(OSError):
            self._reserve.unlink()


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def _file_size_limit() -> int:
    if sys.platform == "win32":
        return sys.maxsize
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    return sys.maxsize if limit == resource.RLIM_INFINITY else limit
