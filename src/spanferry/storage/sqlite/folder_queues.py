"""The queues of a state folder, reached from outside the process that owns it."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from msgspec import json

from spanferry.errors import StateError
from spanferry.model.payloads import Ordering, Payload
from spanferry.storage.formats.entries import SET_ASIDE, SET_ASIDE_RETRIED
from spanferry.storage.formats.payloads import DeadLetter, decode_dead_letter, encode_chunk, split_into_chunks
from spanferry.storage.formats.receipts import SEND_FOLDER
from spanferry.storage.formats.state_file import FILE_NAME
from spanferry.storage.sqlite.database import DamageError, Database, is_damage, verified
from spanferry.storage.sqlite.queue import backlogs, insert_chunk
from spanferry.storage.sqlite.set_aside import SetAsideTrace, delete_set_aside, traces_of_kind
from spanferry.storage.stored_queues import Backlog

_DEAD_LETTERS_AT_ONCE = 64  # in one transaction, so that a running store never waits long
_INNER_FOLDERS = ("worker-*", SEND_FOLDER, f"{SEND_FOLDER}/*")  # the exporter's, and `spanferry send`'s


def find_queues(root: Path) -> list["FolderQueues"]:
    """Return the queues of a state folder and of the folders inside it. Nothing is created."""
    try:
        inner = [folder for pattern in _INNER_FOLDERS for folder in sorted(root.glob(pattern))]
        folders = [folder for folder in (root, *inner) if (folder / FILE_NAME).is_file()]
        return [kind(root, folder) for folder in folders for kind in (FolderQueues, SetAsideQueues)]
    except OSError as error:
        raise StateError(f"Cannot read the state folder {root}: {error.strerror}") from None


class FolderQueues:
    """The destinations' queues in one state file, as `spanferry queue` sees them."""

    def __init__(self, root: Path, folder: Path) -> None:
        self.location = str(folder)
        self._id_prefix = "" if folder == root else f"{folder.relative_to(root).as_posix()}/"
        self._database = Database(folder / FILE_NAME)

    def backlogs(self) -> dict[str, Backlog]:
        with self._opened():
            return backlogs(self._database)

    def dead_letter_ids(self, destination: str) -> list[str]:
        with self._opened() as sql:
            rows = sql.execute("SELECT id FROM letters WHERE destination = ? ORDER BY ticket", (destination,))
            return [f"{self._id_prefix}{row}" for (row,) in rows]

    def dead_letters(self, ids: Sequence[str]) -> Iterator[tuple[str, DeadLetter | None]]:
        for id_ in ids:
            with self._opened() as sql:
                query = "SELECT checksum, record, destination FROM letters WHERE id = ?"
                rows = sql.execute(query, _row_id(id_)).fetchall()
            for row in rows:
                try:
                    dead_letter = decode_dead_letter(verified(*row))
                except DamageError:
                    dead_letter = None
                yield id_, dead_letter

    def retry(self, destination: str, ids: Sequence[str]) -> int:
        moved = 0
        for group in _groups(ids):
            with self._opened(), self._database.transaction(durable=True) as sql:
                payloads = {
                    id_: dead_letter.payload for id_, dead_letter in self.dead_letters(group) if dead_letter
                }
                for chunk in split_into_chunks(list(payloads.values())):
                    insert_chunk(sql, destination, len(chunk), encode_chunk(chunk, maybe_sent=True))
                moved += _delete_dead_letters(sql, list(payloads))
        return moved

    def purge(self, ids: Sequence[str]) -> int:
        purged = 0
        for group in _groups(ids):
            with self._opened(), self._database.transaction(durable=False) as sql:
                purged += _delete_dead_letters(sql, group)
        self._free_space()
        return purged

    def purge_waiting(self, destination: str) -> int:
        with self._opened(), self._database.transaction(durable=True) as sql:
            waiting = self.backlogs().get(destination, Backlog()).waiting
            sql.execute("DELETE FROM chunks WHERE destination = ?", (destination,))
            sql.execute("DELETE FROM progress WHERE id NOT IN (SELECT id FROM chunks)")
        self._free_space()
        return waiting

    def close(self) -> None:
        self._database.close()

    def _free_space(self) -> None:
        with self._opened(), suppress(sqlite3.OperationalError):  # the store does it too, when it runs
            while self._database.shrink(keep=0):
                self._database.truncate_wal()

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            if not self._database.is_open:
                self._database.open()
            yield self._database.sql
        except (OSError, sqlite3.Error) as error:
            remedy = ". The process that owns it sets it aside, and saves what can be read" * is_damage(error)
            raise StateError(f"Cannot use {self._database.path}: {error}{remedy}") from None


class SetAsideQueues(FolderQueues):
    """The traces that are set aside in a state folder, shown as the dead letters of one more queue."""

    NAME = "set-aside-spans"
    _REASON = "set aside, since spanferry crashed again and again on the spans that waited"

    def backlogs(self) -> dict[str, Backlog]:
        aside, retried = self._traces(SET_ASIDE), self._traces(SET_ASIDE_RETRIED)
        size = sum(each.bytes for each in (*aside.values(), *retried.values()))
        return {self.NAME: Backlog(waiting=len(retried), dead=len(aside), bytes=size)} if size else {}

    def dead_letter_ids(self, destination: str) -> list[str]:
        return list(self._traces(SET_ASIDE))

    def dead_letters(self, ids: Sequence[str]) -> Iterator[tuple[str, DeadLetter | None]]:
        """Yield dead letters that give only each trace's size, since its spans are not masked."""
        for id_, trace in self._selected(ids).items():
            trace_id = id_.rpartition("/")[2]
            body = json.encode({"trace_id": trace_id, "bytes": trace.bytes})
            yield (
                id_,
                DeadLetter(Payload(body, "", Ordering.WITHIN, trace_id, "spans"), self._REASON, trace.time),
            )

    def retry(self, destination: str, ids: Sequence[str]) -> int:
        with self._opened(), self._database.transaction(durable=True) as sql:
            selected = self._selected(ids)
            rows = [(SET_ASIDE_RETRIED, row) for trace in selected.values() for row in trace.rows]
            sql.executemany("UPDATE notes SET kind = ? WHERE id = ?", rows)
        return len(selected)

    def purge(self, ids: Sequence[str]) -> int:
        return self._delete(lambda: self._selected(ids))

    def purge_waiting(self, destination: str) -> int:
        return self._delete(lambda: self._traces(SET_ASIDE_RETRIED))

    def _traces(self, kind: str) -> dict[str, SetAsideTrace]:
        with self._opened() as sql:
            return {self._id_prefix + trace_id: each for trace_id, each in traces_of_kind(sql, kind).items()}

    def _selected(self, ids: Sequence[str]) -> dict[str, SetAsideTrace]:
        traces = self._traces(SET_ASIDE)
        return {id_: traces[id_] for id_ in ids if id_ in traces}

    def _delete(self, select: Callable[[], dict[str, SetAsideTrace]]) -> int:
        with self._opened(), self._database.transaction(durable=True) as sql:
            traces = select()
            delete_set_aside(sql, [row for trace in traces.values() for row in trace.rows])
        self._free_space()
        return len(traces)


def _row_id(id_: str) -> tuple[int]:
    return (int(id_.rpartition("/")[2]),)


def _delete_dead_letters(sql: sqlite3.Connection, ids: Sequence[str]) -> int:
    return sql.executemany("DELETE FROM letters WHERE id = ?", map(_row_id, ids)).rowcount


def _groups(ids: Sequence[str]) -> Iterator[Sequence[str]]:
    return (ids[start : start + _DEAD_LETTERS_AT_ONCE] for start in range(0, len(ids), _DEAD_LETTERS_AT_ONCE))
