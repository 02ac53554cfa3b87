"""The store in a state folder.

- When `commit` returns, its changes are on the disk.
- What is kept in memory about the file changes only after the file has.
- While the disk fails, the store refuses intake, goes on draining, and tries again each second.
"""

import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import StateError, UnavailableError
from spanferry.model.payloads import Payload
from spanferry.settings.sending import QueueSettings
from spanferry.storage.formats.entries import SET_ASIDE, SET_ASIDE_RETRIED
from spanferry.storage.overflow import DiskBudgets, count_queued, watch_queue
from spanferry.storage.sqlite.buffered_spans import BufferedSpanTable
from spanferry.storage.sqlite.database import check_order, is_damage, verified
from spanferry.storage.sqlite.entries import EntryChanges, read_entry
from spanferry.storage.sqlite.folder import StateFolder
from spanferry.storage.sqlite.prepared_chunks import PreparedChunks
from spanferry.storage.sqlite.queue import SqliteQueue, backlogs, insert_chunk, skip_chunk_ids
from spanferry.storage.sqlite.set_aside import set_traces_aside, take_back_retried, traces_of_kind
from spanferry.storage.store import Changes
from spanferry.storage.stored_queues import Backlog
from spanferry.threads import new_thread

_MAINTENANCE_INTERVAL = 1.0
_ROWS_AT_ONCE = 64
_BYTES_AT_ONCE = 1024 * 1024
_CLOSE_TIMEOUT = 2.0


class SqliteStore:
    """The durable store. It has a thread of its own for maintenance."""

    durable = True

    def __init__(self, folder: Path, queues: Mapping[str, QueueSettings], diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._folder = StateFolder(folder, diagnostics, self._load)
        self._database = self._folder.database
        self._queues = {
            name: SqliteQueue(name, self._database, diagnostics, self._folder.handle_error) for name in queues
        }
        self._budgets = DiskBudgets(queues, self._queues)
        self._prepared = PreparedChunks(folder)
        self._data_version = 0
        self._has_replayed = self._has_retried = False
        self._replayed_through = inf  # the id of the last fragment that a replay in progress has given
        self._traces_set_aside = 0
        self._closed = threading.Event()
        with self._database.lock:
            self._folder.open()
        for name, queue in self._queues.items():
            watch_queue(queue, name, diagnostics)
            diagnostics.register_gauge(metrics.DEAD_LETTERS, name, read=partial(getattr, queue, "dead"))
        diagnostics.register_gauge(metrics.TRACES_SET_ASIDE, read=lambda: self._traces_set_aside)
        with suppress(RuntimeError):  # an interpreter that is exiting starts no threads, and will close us
            new_thread("state", self._run_maintenance).start()

    def prepare(self, payloads: Mapping[str, Sequence[Payload]]) -> None:
        self._admit(payloads, self._prepared)

    def commit(self, changes: Changes) -> None:
        own = PreparedChunks()
        self._admit(changes.payloads, own)
        with self._database.lock:
            all_prepared = self._prepared, own
            try:
                self._write(changes, all_prepared)
            except (OSError, sqlite3.Error) as error:
                self._folder.handle_error(error)
                raise UnavailableError(self._folder.describe(error)) from None
            self._prepared.close()
            self._prepared = PreparedChunks(self._folder.path)
            self._spans.on_committed(changes.finished_traces, changes.fragments, self._replayed_through)
            self._folder.wal_has_deleted_spans |= bool(changes.finished_traces)
            for prepared in all_prepared:
                for chunk in prepared.chunks:
                    self._queues[chunk.destination].on_appended(chunk.payloads, chunk.size)
        for prepared in all_prepared:
            for name, offered in prepared.offered.items():
                count_queued(self._diagnostics, name, offered, prepared.admitted[name], "max_bytes")

    def refusal(self) -> str | None:
        return self._budgets.refusal() or self._folder.problem

    def buffered_spans(self) -> Iterator[tuple[str, bytes]]:
        if self._has_replayed and not self._has_retried:
            return
        with self._database.lock:
            after = self._replayed_through = self._spans.last_id if self._has_replayed else 0
            self._has_replayed, self._has_retried = True, False
            try:
                take_back_retried(self._database, self._spans)
            except sqlite3.Error as error:
                self._folder.handle_error(error)
                self._has_retried = True
        try:
            for id_, _, record, trace in self._rows(
                "id, checksum, record, trace FROM fragments WHERE", after
            ):
                self._replayed_through = id_
                yield trace, record
        finally:
            self._replayed_through = inf

    def set_aside(self, min_bytes: int) -> int:
        with self._database.lock:
            try:
                traces = set_traces_aside(self._database, self._spans, min_bytes)
                self._recount()
            except sqlite3.Error as error:
                self._folder.handle_error(error)
                return 0
            return traces

    def entries(self, kind: str) -> Iterator[bytes]:
        return (row[2] for row in self._rows("id, checksum, record FROM notes WHERE +kind = ? AND", 0, kind))

    def entry(self, kind: str, key: str) -> bytes | None:
        """Return one entry, of a kind that has too many to read at the start."""
        with self._database.lock:
            try:
                return read_entry(self._database.sql, kind, key)
            except sqlite3.Error as error:
                self._folder.handle_error(error)
                raise StateError(f"Cannot read {self._database.path}: {error}") from None

    def queue(self, destination: str) -> SqliteQueue:
        return self._queues[destination]

    def close(self) -> None:
        self._closed.set()
        # If the disk hangs, the end of the process closes the file just as safely.
        if self._database.lock.acquire(timeout=_CLOSE_TIMEOUT):
            try:
                self._prepared.close()
                self._folder.close(last_writes=self._save_acks)
            finally:
                self._database.lock.release()

    def _load(self) -> None:
        """Read what is kept in memory about the file, whenever one has been opened."""
        if last_read := max((queue.last_read for queue in self._queues.values()), default=0):
            with self._database.transaction(durable=True) as sql:  # item ids in flight must stay unique
                skip_chunk_ids(sql, last_read)
        self._spans = BufferedSpanTable(self._database)
        stored = self._recount()
        last_chunk = self._database.query_int("SELECT max(id) FROM chunks")
        for queue in self._queues.values():
            queue.mark_maybe_sent(last_chunk)
        for name in sorted(stored.keys() - self._queues.keys()):
            self._diagnostics.hint(
                f"{self._folder.path} keeps {stored[name].waiting} waiting events and {stored[name].dead} "
                f"dead letters for {name}, which is not configured. Configure it again to deliver them, "
                f"or delete them with `spanferry queue purge --waiting --to {name}`."
            )

    def _recount(self) -> dict[str, Backlog]:
        self._data_version = self._database.query_int("PRAGMA data_version")
        stored = backlogs(self._database)
        for name, queue in self._queues.items():
            queue.recount(stored.get(name, Backlog()))
        self._traces_set_aside = len(traces_of_kind(self._database.sql, SET_ASIDE))
        self._has_retried |= bool(traces_of_kind(self._database.sql, SET_ASIDE_RETRIED))
        return stored

    def _admit(self, payloads: Mapping[str, Sequence[Payload]], prepared: PreparedChunks) -> None:
        for name, offered in payloads.items():
            prepared.add(name, len(offered), self._budgets.admit(name, offered, self._prepared.bytes[name]))

    def _write(self, changes: Changes, all_prepared: Sequence[PreparedChunks]) -> None:
        entries = EntryChanges(changes.entries)
        size = entries.bytes + sum([len(record) for _, record in changes.fragments])
        if size := size + sum(prepared.bytes.total() for prepared in all_prepared):
            self._folder.make_room(size, intake=bool(changes.fragments))
        with self._database.transaction(durable=True) as sql:
            self._spans.write(sql, changes.finished_traces, changes.fragments, self._replayed_through)
            entries.write(sql)
            for prepared in all_prepared:
                for chunk in prepared.records():
                    insert_chunk(sql, *chunk)

    def _rows(self, selection: str, after: int, *parameters: str) -> Iterator[Any]:
        """Yield verified rows: an id, a checksum, a record and any columns that the checksum covers."""
        query = f"SELECT {selection} id > ? ORDER BY id LIMIT {_ROWS_AT_ONCE}"
        repaired = False
        while True:
            with self._database.lock:
                try:
                    rows = self._read_some(query, *parameters, after)
                    check_order(after, *(row[0] for row in rows))
                except sqlite3.Error as error:
                    if repaired or not is_damage(error):
                        raise StateError(f"Cannot read {self._database.path}: {error}") from None
                    self._folder.handle_error(error)
                    repaired = True
                    continue
            if not rows:
                return
            yield from rows
            after = rows[-1][0]

    def _read_some(self, query: str, *parameters: object) -> list[Any]:
        rows, size = [], 0
        with closing(self._database.sql.execute(query, parameters)) as cursor:
            for row in cursor:
                rows.append(row)
                size += len(verified(*row[1:]))
                if size >= _BYTES_AT_ONCE:
                    break
        return rows

    def _run_maintenance(self) -> None:
        while not self._closed.wait(_MAINTENANCE_INTERVAL):
            with self._database.lock:
                try:
                    if not self._closed.is_set():
                        self._maintain()
                except (OSError, sqlite3.Error) as error:
                    self._folder.handle_error(error)

    def _maintain(self) -> None:
        self._folder.reopen()
        if self._database.query_int("PRAGMA data_version") != self._data_version:
            self._recount()
        # Dead letters can spend a budget while their destination is healthy.
        self._diagnostics.set_problem("intake", self._budgets.refusal())
        all_saved = self._save_acks()
        self._folder.free_space()
        self._folder.recover(all_saved=all_saved)

    def _save_acks(self) -> bool:
        return False not in [queue.save() for queue in self._queues.values()]
