"""A state folder from its owner's side: the lock, the file, and what is done when the disk fails.

No fault of the disk is final. A damaged file is replaced, and any other fault stays in `problem` until
`recover` finds it gone. Callers hold the database's lock.
"""

import sqlite3
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import StateError
from spanferry.storage.formats.state_file import FILE_NAME
from spanferry.storage.sqlite.database import PAGE_SIZE, WAL_BYTES, Database, is_damage
from spanferry.storage.sqlite.disk_space import DiskSpace
from spanferry.storage.sqlite.lock import FolderLock
from spanferry.storage.sqlite.repair import move_damaged_file, repair, unfinished_repairs


class StateFolder:
    """A state folder that this process owns."""

    def __init__(self, path: Path, diagnostics: Diagnostics, load: Callable[[], None]) -> None:
        """`load` is called whenever a file has been opened: the first, and each replacement."""
        self.path = path
        self.database = Database(path / FILE_NAME)
        self.problem: str | None = None
        self.wal_has_deleted_spans = True
        self._diagnostics = diagnostics
        self._load = load
        self._closed = False

    def open(self) -> None:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            with ExitStack() as undo:
                self._lock = FolderLock(self.path)
                undo.callback(self._lock.release)
                undo.callback(self.database.close)
                self._disk = DiskSpace(self.database.path)
                self._disk.release_reserve()  # a crash on a full disk must leave room to start
                self._open_file()
                undo.pop_all()
        except (OSError, sqlite3.Error) as error:
            raise StateError(
                f"Cannot use the state folder {self.path}: {_cause(error)}. "
                "Give a writable folder with room in it, with --state-dir or SPANFERRY_STATE_DIR."
            ) from None

    def close(self, last_writes: Callable[[], object]) -> None:
        self._closed = True
        if self.database.is_open:
            self._disk.release_reserve()
            last_writes()
            with suppress(sqlite3.Error):
                self.database.shrink(keep=0)
                self.database.truncate_wal()
        self.database.close()
        self._lock.release()

    def make_room(self, size: int, *, intake: bool) -> None:
        """Raise `OSError` unless this many bytes can be written."""
        try:
            self._disk.require(size, intake=intake)
        except OSError:
            self._compact()
            self._disk.require(size, intake=intake)
        if intake:
            self._disk.hold_reserve()

    def reopen(self) -> None:
        """Open the file if it is closed, as it is when a damaged one could not be replaced at the time."""
        if not self.database.is_open:
            self.database.open()
            self._load()

    def free_space(self) -> None:
        """Give back unused space, and remove deleted spans from the write-ahead log."""
        if self.database.shrink(keep=WAL_BYTES) or self.wal_has_deleted_spans:
            self.wal_has_deleted_spans = not self.database.truncate_wal()

    def recover(self, *, all_saved: bool) -> None:
        """Clear `problem` if the disk has room again and all acks are saved. May raise `OSError`."""
        if self.problem:
            self._compact()
            self._disk.require(self._disk.margin // 4, intake=True)
            self._disk.hold_reserve()
            if all_saved:
                self._set_problem(None)

    def handle_error(self, error: Exception) -> None:
        """Replace the file if it is damaged. Any other error becomes the folder's `problem`."""
        if self._closed:
            return
        if is_damage(error):
            try:
                self._replace_file(error)
                return
            except (OSError, sqlite3.Error) as another:
                error = another
        self._disk.release_reserve()
        self._set_problem(self.describe(error))

    def describe(self, error: Exception) -> str:
        return f"cannot write to {self.path}: {_cause(error)}. Intake resumes by itself once there is room"

    def _open_file(self) -> None:
        for damaged in unfinished_repairs(self.path):
            self._repair(damaged, "before the last stop")
        try:
            self.database.open()
            self.database.check_structure()
            self._load()
        except sqlite3.Error as error:
            if not is_damage(error):
                raise
            self._replace_file(error)

    def _replace_file(self, damage: Exception) -> None:
        self._disk.release_reserve()
        self._repair(move_damaged_file(self.database), str(damage))
        self.reopen()

    def _repair(self, damaged: Path, damage: str) -> None:
        try:
            outcome = f"{repair(damaged, self.database)} records were saved from it"
        except (OSError, sqlite3.Error) as error:
            outcome = f"Only some records could be saved from it ({_cause(error)})"
        self._diagnostics.hint(
            f"The state file was damaged ({damage}) and is set aside in {damaged.parent}. {outcome}; "
            "any others are lost. It may hold unmasked spans, so delete it when you have no use for it."
        )

    def _compact(self) -> None:
        """Give back all unused space, in steps that are small enough for a disk that is nearly full."""
        self.database.truncate_wal()
        while self.database.shrink(keep=0, most_pages=1 + self._disk.margin // PAGE_SIZE // 8):
            self.database.truncate_wal()

    def _set_problem(self, problem: str | None) -> None:
        self.problem = problem
        self._diagnostics.set_problem("state", problem)


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
