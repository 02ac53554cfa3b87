"""The store in a state folder.

- When `commit` returns, its changes are on the disk.
- What is kept in memory about the file changes only after the file has.
- While the disk fails, the store refuses intake, goes on draining, and tries again each second.
"""

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from spanferry.errors import StateError, UnavailableError
from spanferry.report.ledger import Ledger
from spanferry.settings.sending import QueueSettings
from spanferry.state.backlog import backlogs, insert_chunk, skip_chunk_ids
from spanferry.state.budget import DiskBudgets, count_queued, watch
from spanferry.state.database import check_order, is_damage, verified
from spanferry.state.folder import StateFolder
from spanferry.state.fragments import FragmentTable
from spanferry.state.notes import NoteChanges, read_note
from spanferry.state.queues import Backlog
from spanferry.state.records import chunked, encode_chunk
from spanferry.state.sqlite_queue import SqliteQueue
from spanferry.state.store import Changes
from spanferry.threads import new_thread

_UPKEEP_INTERVAL = 1.0
_ROWS_AT_ONCE = 64
_CLOSING_PATIENCE = 2.0


class SqliteStore:
    durable = True

    def __init__(self, folder: Path, queues: Mapping[str, QueueSettings], ledger: Ledger) -> None:
        self._ledger = ledger
        self._folder = StateFolder(folder, ledger, self._load)
        self._database = self._folder.database
        self._queues = {
            name: SqliteQueue(name, self._database, ledger, self._folder.note_error) for name in queues
        }
        self._budgets = DiskBudgets(queues, self._queues)
        self._data_version = 0
        self._closed = threading.Event()
        with self._database.lock:
            self._folder.open()
        for name, queue in self._queues.items():
            watch(queue, name, ledger)
        with suppress(RuntimeError):  # an interpreter that is exiting starts no threads, and will close us
            new_thread("state", self._keep_up).start()

    def commit(self, changes: Changes) -> None:
        admitted = {name: self._budgets.admit(name, payloads) for name, payloads in changes.payloads.items()}
        chunks = [
            (name, len(chunk), encode_chunk(chunk))
            for name, payloads in admitted.items()
            for chunk in chunked(payloads)
        ]
        with self._database.lock:
            try:
                self._write(changes, chunks)
            except (OSError, sqlite3.Error) as error:
                self._folder.note_error(error)
                raise UnavailableError(self._folder.describe(error)) from None
            self._fragments.note_written(changes.departed, changes.arrived)
            self._folder.log_holds_deleted_spans |= bool(changes.departed)
            for name, count, record in chunks:
                self._queues[name].note_appended(count, len(record))
        for name, payloads in changes.payloads.items():
            count_queued(self._ledger, name, len(payloads), len(admitted[name]), "max_bytes")

    def refusal(self) -> str | None:
        return self._budgets.refusal() or self._folder.trouble

    def fragments(self) -> Iterator[bytes]:
        return self._records("SELECT id, checksum, record, trace FROM fragments WHERE")

    def notes(self, kind: str) -> Iterator[bytes]:
        return self._records("SELECT id, checksum, record FROM notes WHERE +kind = ? AND", kind)

    def note(self, kind: str, key: str) -> bytes | None:
        """For notes that are too many to read at the start."""
        with self._database.lock:
            try:
                return read_note(self._database.sql, kind, key)
            except sqlite3.Error as error:
                self._folder.note_error(error)
                raise StateError(f"Cannot read {self._database.path}: {error}") from None

    def queue(self, destination: str) -> SqliteQueue:
        return self._queues[destination]

    def close(self) -> None:
        self._closed.set()
        # If the disk hangs, the end of the process closes the file just as safely.
        if self._database.lock.acquire(timeout=_CLOSING_PATIENCE):
            try:
                self._folder.close(last_writes=self._save_verdicts)
            finally:
                self._database.lock.release()

    def _load(self) -> None:
        if last_read := max((queue.last_read for queue in self._queues.values()), default=0):
            with self._database.transaction(durable=True) as sql:  # tickets in flight must stay unique
                skip_chunk_ids(sql, last_read)
        self._fragments = FragmentTable(self._database)
        stored = self._recount()
        last_chunk = self._database.number("SELECT max(id) FROM chunks")
        for queue in self._queues.values():
            queue.distrust(last_chunk)
        for name in sorted(stored.keys() - self._queues.keys()):
            self._ledger.hint(
                f"{self._folder.path} keeps {stored[name].waiting} waiting events and {stored[name].dead} "
                f"dead letters for {name}, which is not configured. Configure it again to deliver them, "
                f"or delete them with `spanferry queue purge --waiting --to {name}`."
            )

    def _recount(self) -> dict[str, Backlog]:
        self._data_version = self._database.number("PRAGMA data_version")
        stored = backlogs(self._database)
        for name, queue in self._queues.items():
            queue.recount(stored.get(name, Backlog()))
        return stored

    def _write(self, changes: Changes, chunks: list[tuple[str, int, bytes]]) -> None:
        notes = NoteChanges(changes.notes)
        if size := notes.bytes + sum([len(row[-1]) for rows in (chunks, changes.arrived) for row in rows]):
            self._folder.make_room(size, intake=bool(changes.arrived))
        with self._database.transaction(durable=True) as sql:
            self._fragments.write(sql, changes.departed, changes.arrived)
            notes.write(sql)
            for chunk in chunks:
                insert_chunk(sql, *chunk)

    def _records(self, query: str, *parameters: str) -> Iterator[bytes]:
        query = f"{query} id > ? ORDER BY id LIMIT {_ROWS_AT_ONCE}"
        after, repaired = 0, False
        while True:
            with self._database.lock:
                try:
                    rows = self._database.sql.execute(query, (*parameters, after)).fetchall()
                    check_order(after, *(row[0] for row in rows))
                    records = [verified(*row[1:]) for row in rows]
                except sqlite3.Error as error:
                    if repaired or not is_damage(error):
                        raise StateError(f"Cannot read {self._database.path}: {error}") from None
                    self._folder.note_error(error)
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
                    self._folder.note_error(error)

    def _upkeep(self) -> None:
        self._folder.reopen()
        if self._database.number("PRAGMA data_version") != self._data_version:
            self._recount()
        # Dead letters can spend a budget while their destination is healthy.
        self._ledger.set_problem("intake", self._budgets.refusal())
        all_saved = self._save_verdicts()
        self._folder.tidy()
        self._folder.recover(all_saved=all_saved)

    def _save_verdicts(self) -> bool:
        return False not in [queue.save() for queue in self._queues.values()]
