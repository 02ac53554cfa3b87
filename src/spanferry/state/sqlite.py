"""The store in a state folder.

- When `commit` returns, its changes are on the disk.
- What is kept in memory about the file changes only after the file has.
- No fault of the disk is final. The store refuses intake, goes on draining, and tries again each second.
"""

import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from zlib import crc32

from spanferry.errors import StateError, UnavailableError
from spanferry.model.payloads import Payload
from spanferry.report.ledger import Ledger
from spanferry.settings.sending import QueueSettings
from spanferry.state.backlog import backlogs, insert_chunk
from spanferry.state.budget import Shedder, count_queued, watch
from spanferry.state.database import (
    FILE_NAME,
    PAGE_SIZE,
    WAL_BYTES,
    Database,
    check_order,
    is_damage,
    verified,
)
from spanferry.state.fragments import FragmentTable
from spanferry.state.lock import FolderLock
from spanferry.state.queues import Backlog
from spanferry.state.records import chunked, encode_chunk
from spanferry.state.salvage import salvage, set_aside
from spanferry.state.space import Space
from spanferry.state.sqlite_queue import SqliteQueue
from spanferry.state.store import Changes

_UPKEEP_INTERVAL = 1.0
_RECORD_OVERHEAD = 128  # bytes of a stored payload beside its body
_ROWS_AT_ONCE = 64
_CLOSING_PATIENCE = 2.0
_QUEUE_IS_FULL = (
    "the queue for {} is full. Restore the destination, purge its dead letters, "
    "or raise sending_queue.max_bytes"
)


class SqliteStore:
    durable = True

    def __init__(self, folder: Path, queues: Mapping[str, QueueSettings], ledger: Ledger) -> None:
        self._folder = folder
        self._settings = queues
        self._ledger = ledger
        self._database = Database(folder / FILE_NAME)
        self._queues = {name: SqliteQueue(name, self._database, ledger, self._note_error) for name in queues}
        self._shedders = {
            name: Shedder(settings.max_bytes, _RECORD_OVERHEAD)
            for name, settings in queues.items()
            if settings.when_full == "drop"
        }
        self._trouble: str | None = None
        self._log_holds_deleted_spans = True
        self._data_version = 0
        self._closed = threading.Event()
        try:
            self._open()
        except (OSError, sqlite3.Error) as error:
            raise StateError(
                f"Cannot use the state folder {folder}: {_cause(error)}. "
                "Give a writable folder with room in it, with --state-dir or SPANFERRY_STATE_DIR."
            ) from None
        for name, queue in self._queues.items():
            watch(queue, name, ledger)
        with suppress(RuntimeError):  # an interpreter that is exiting starts no threads, and will close us
            threading.Thread(target=self._keep_up, name="spanferry-state", daemon=True).start()

    def commit(self, changes: Changes) -> None:
        admitted = {name: self._admit(name, payloads) for name, payloads in changes.payloads.items()}
        chunks = [
            (name, len(chunk), encode_chunk(chunk))
            for name, payloads in admitted.items()
            for chunk in chunked(payloads)
        ]
        with self._database.lock:
            try:
                self._write(changes, chunks)
            except (OSError, sqlite3.Error) as error:
                self._note_error(error)
                raise UnavailableError(self._describe(error)) from None
            self._fragments.note_written(changes.departed, changes.arrived)
            self._log_holds_deleted_spans |= bool(changes.departed)
            for name, count, record in chunks:
                self._queues[name].note_appended(count, len(record))
        for name, payloads in changes.payloads.items():
            count_queued(self._ledger, name, len(payloads), len(admitted[name]), "max_bytes")

    def refusal(self) -> str | None:
        return self._spent_budget() or self._trouble

    def fragments(self) -> Iterator[bytes]:
        return self._records("fragments WHERE")

    def notes(self, kind: str) -> Iterator[bytes]:
        return self._records("notes WHERE +kind = ? AND", kind)

    def note(self, kind: str, key: str) -> bytes | None:
        """For notes that are too many to read at the start."""
        query = "SELECT checksum, record FROM notes WHERE kind = ? AND key = ?"
        with self._database.lock:
            try:
                rows = self._database.sql.execute(query, (kind, key.encode())).fetchall()
                return verified(*rows[0]) if rows else None
            except sqlite3.Error as error:
                self._note_error(error)
                raise StateError(f"Cannot read {self._database.path}: {error}") from None

    def queue(self, destination: str) -> SqliteQueue:
        return self._queues[destination]

    def close(self) -> None:
        self._closed.set()
        # If the disk hangs, the end of the process closes the file just as safely.
        if not self._database.lock.acquire(timeout=_CLOSING_PATIENCE):
            return
        try:
            if self._database.is_open:
                self._space.release_reserve()
                for queue in self._queues.values():
                    queue.save()
                with suppress(sqlite3.Error):
                    self._database.shrink(keep=0)
                    self._database.empty_log()
            self._database.close()
            self._lock.release()
        finally:
            self._database.lock.release()

    def _open(self) -> None:
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with ExitStack() as undo, self._database.lock:
            self._lock = FolderLock(self._folder)
            undo.callback(self._lock.release)
            undo.callback(self._database.close)
            self._space = Space(self._database.path)
            self._space.release_reserve()  # a crash on a full disk must leave room to start
            try:
                self._database.open()
                self._load()
            except sqlite3.Error as error:
                if not is_damage(error):
                    raise
                self._replace_file(error)
            self._mention_leftovers()
            undo.pop_all()

    def _load(self) -> None:
        self._fragments = FragmentTable(self._database)
        self._recount()
        last_chunk = self._database.number("SELECT max(id) FROM chunks")
        for queue in self._queues.values():
            queue.distrust(last_chunk)

    def _recount(self) -> None:
        self._data_version = self._database.number("PRAGMA data_version")
        stored = backlogs(self._database)
        for name, queue in self._queues.items():
            queue.recount(stored.get(name, Backlog()))

    def _mention_leftovers(self) -> None:
        for name, backlog in backlogs(self._database).items():
            if name not in self._queues:
                self._ledger.hint(
                    f"{self._folder} keeps {backlog.waiting} waiting events and {backlog.dead} dead letters "
                    f"for {name}, which is not configured. Configure it again to deliver them, or delete "
                    f"them with `spanferry queue purge --waiting --to {name}`."
                )

    def _spent_budget(self) -> str | None:
        full = [
            name
            for name, settings in self._settings.items()
            if settings.when_full == "refuse" and self._queues[name].bytes >= settings.max_bytes
        ]
        return _QUEUE_IS_FULL.format(full[0]) if full else None

    def _admit(self, name: str, payloads: Sequence[Payload]) -> Sequence[Payload]:
        shedder = self._shedders.get(name)
        return shedder.admit(payloads, self._queues[name].bytes) if shedder else payloads

    def _write(self, changes: Changes, chunks: list[tuple[str, int, bytes]]) -> None:
        kept, deleted = [], []
        for (kind, key), note in changes.notes.items():
            if note is None:
                deleted.append((kind, key.encode(errors="surrogatepass")))
            else:
                kept.append((kind, key.encode(errors="surrogatepass"), crc32(note), note))
        size = sum([len(row[-1]) for rows in (chunks, changes.arrived, kept) for row in rows])
        if size:
            self._make_room(size, intake=bool(changes.arrived))
        with self._database.transaction(durable=True) as sql:
            self._fragments.write(sql, changes.departed, changes.arrived)
            sql.executemany("DELETE FROM notes WHERE kind = ? AND key = ?", deleted)
            sql.executemany("REPLACE INTO notes VALUES (NULL, ?, ?, ?, ?)", kept)
            for chunk in chunks:
                insert_chunk(sql, *chunk)

    def _make_room(self, size: int, *, intake: bool) -> None:
        try:
            self._space.require(size, intake=intake)
        except OSError:
            self._compact()
            self._space.require(size, intake=intake)
        if intake:
            self._space.hold_reserve()

    def _compact(self) -> None:
        """In steps that are small enough for a disk that is nearly full."""
        self._database.empty_log()
        while self._database.shrink(keep=0, most_pages=1 + self._space.margin // PAGE_SIZE // 8):
            self._database.empty_log()

    def _records(self, source: str, *parameters: str) -> Iterator[bytes]:
        query = f"SELECT id, checksum, record FROM {source} id > ? ORDER BY id LIMIT {_ROWS_AT_ONCE}"
        after, repaired = 0, False
        while True:
            with self._database.lock:
                try:
                    rows = self._database.sql.execute(query, (*parameters, after)).fetchall()
                    check_order(after, *(row[0] for row in rows))
                    records = [verified(checksum, record) for _, checksum, record in rows]
                except sqlite3.Error as error:
                    if repaired or not is_damage(error):
                        raise StateError(f"Cannot read {self._database.path}: {error}") from None
                    self._note_error(error)
                    repaired = True
                    continue
            if not rows:
                return
            yield from records
            after = rows[-1][0]

    def _keep_up(self) -> None:
        while not self._closed.wait(_UPKEEP_INTERVAL):
            with self._database.lock:
                try:
                    if not self._closed.is_set():
                        self._upkeep()
                except (OSError, sqlite3.Error) as error:
                    self._note_error(error)

    def _upkeep(self) -> None:
        database = self._database
        if not database.is_open:  # a damaged file's replacement could not be made at the time
            self._open_replacement()
        if database.number("PRAGMA data_version") != self._data_version:
            self._recount()
        # Dead letters can spend a budget while their destination is healthy.
        self._ledger.set_problem("intake", self._spent_budget())
        unsaved = [queue for queue in self._queues.values() if not queue.save()]
        if database.shrink(keep=WAL_BYTES) or self._log_holds_deleted_spans:
            self._log_holds_deleted_spans = not database.empty_log()
        if self._trouble:
            self._compact()
            self._space.require(self._space.margin // 4, intake=True)
            self._space.hold_reserve()
            if not unsaved:
                self._set_trouble(None)

    def _note_error(self, error: Exception) -> None:
        if self._closed.is_set():
            return
        if is_damage(error):
            try:
                self._replace_file(error)
                return
            except (OSError, sqlite3.Error) as another:
                error = another
        self._space.release_reserve()
        self._set_trouble(self._describe(error))

    def _replace_file(self, damage: Exception) -> None:
        self._space.release_reserve()
        damaged = set_aside(self._database)
        outcome = "It could not be copied"
        try:
            self._database.open()
            outcome = f"{salvage(damaged, self._database)} records were saved from it"
        finally:
            self._ledger.hint(
                f"The state file was damaged ({damage}) and is set aside in {damaged.parent}. {outcome}; "
                "any others are lost. It may hold unmasked spans, so delete it when you have no use for it."
            )
            self._database.close()
            self._open_replacement()

    def _open_replacement(self) -> None:
        self._database.open()
        last_read = max((queue.last_read for queue in self._queues.values()), default=0)
        last_chunk = max(last_read, self._database.number("SELECT max(id) FROM chunks"))
        with self._database.transaction(durable=True) as sql:  # tickets in flight must stay unique
            sql.execute("DELETE FROM sqlite_sequence WHERE name = 'chunks'")
            sql.execute("INSERT INTO sqlite_sequence VALUES ('chunks', ?)", (last_chunk,))
        self._load()

    def _set_trouble(self, trouble: str | None) -> None:
        self._trouble = trouble
        self._ledger.set_problem("state", trouble)

    def _describe(self, error: Exception) -> str:
        return f"cannot write to {self._folder}: {_cause(error)}. Intake resumes by itself once there is room"


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
