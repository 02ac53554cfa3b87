"""The queues of a state folder, reached from outside the process that owns it."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from msgspec import json

from spanferry.errors import StateError
from spanferry.model.payloads import Ordering, Payload
from spanferry.storage.formats.payloads import DeadLetter, chunked, decode_letter, encode_chunk
from spanferry.storage.sqlite.backlog import backlogs, insert_chunk
from spanferry.storage.sqlite.database import FILE_NAME, DamageError, Database, is_damage, verified
from spanferry.storage.sqlite.set_aside import RETRIED, SET_ASIDE, SetAsideTrace, delete_notes, traces_of_kind
from spanferry.storage.stored_queues import Backlog

_LETTERS_AT_ONCE = 64  # in one transaction, so that a running store never waits long
_INNER_FOLDERS = ("worker-*", "send", "send/*")  # of the exporter's workers, and of `spanferry send`


def find_queues(root: Path) -> list["FolderQueues"]:
    """Those of a state folder and of the folders inside it. Nothing is created."""
    try:
        inner = [folder for pattern in _INNER_FOLDERS for folder in sorted(root.glob(pattern))]
        folders = [folder for folder in (root, *inner) if (folder / FILE_NAME).is_file()]
        return [kind(root, folder) for folder in folders for kind in (FolderQueues, SetAsideQueues)]
    except OSError as error:
        raise StateError(f"Cannot read the state folder {root}: {error.strerror}") from None


class FolderQueues:
    def __init__(self, root: Path, folder: Path) -> None:
        self.place = str(folder)
        self._id_prefix = "" if folder == root else f"{folder.relative_to(root).as_posix()}/"
        self._database = Database(folder / FILE_NAME)

    def backlogs(self) -> dict[str, Backlog]:
        with self._opened():
            return backlogs(self._database)

    def letter_ids(self, destination: str) -> list[str]:
        with self._opened() as sql:
            rows = sql.execute("SELECT id FROM letters WHERE destination = ? ORDER BY ticket", (destination,))
            return [f"{self._id_prefix}{row}" for (row,) in rows]

    def letters(self, ids: Sequence[str]) -> Iterator[tuple[str, DeadLetter | None]]:
        for id_ in ids:
            with self._opened() as sql:
                query = "SELECT checksum, record, destination FROM letters WHERE id = ?"
                rows = sql.execute(query, _key(id_)).fetchall()
            for row in rows:
                try:
                    letter = decode_letter(verified(*row))
                except DamageError:
                    letter = None
                yield id_, letter

    def retry(self, destination: str, ids: Sequence[str]) -> int:
        moved = 0
        for group in _groups(ids):
            with self._opened(), self._database.transaction(durable=True) as sql:
                payloads = {id_: letter.payload for id_, letter in self.letters(group) if letter}
                for chunk in chunked(list(payloads.values())):
                    insert_chunk(sql, destination, len(chunk), encode_chunk(chunk, maybe_sent=True))
                moved += _delete_letters(sql, list(payloads))
        return moved

    def purge(self, ids: Sequence[str]) -> int:
        purged = 0
        for group in _groups(ids):
            with self._opened(), self._database.transaction(durable=False) as sql:
                purged += _delete_letters(sql, group)
        self._give_back_space()
        return purged

    def purge_waiting(self, destination: str) -> int:
        with self._opened(), self._database.transaction(durable=True) as sql:
            waiting = self.backlogs().get(destination, Backlog()).waiting
            sql.execute("DELETE FROM chunks WHERE destination = ?", (destination,))
            sql.execute("DELETE FROM progress WHERE id NOT IN (SELECT id FROM chunks)")
        self._give_back_space()
        return waiting

    def close(self) -> None:
        self._database.close()

    def _give_back_space(self) -> None:
        with self._opened(), suppress(sqlite3.OperationalError):  # the store does it too, when it runs
            while self._database.shrink(keep=0):
                self._database.empty_log()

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
        aside, retried = self._traces(SET_ASIDE), self._traces(RETRIED)
        size = sum(each.bytes for each in (*aside.values(), *retried.values()))
        return {self.NAME: Backlog(waiting=len(retried), dead=len(aside), bytes=size)} if size else {}

    def letter_ids(self, destination: str) -> list[str]:
        return list(self._traces(SET_ASIDE))

    def letters(self, ids: Sequence[str]) -> Iterator[tuple[str, DeadLetter | None]]:
        """The spans are not masked, so a letter has only their size."""
        for id_, trace in self._chosen(ids).items():
            trace_id = id_.rpartition("/")[2]
            body = json.encode({"trace_id": trace_id, "bytes": trace.bytes})
            yield (
                id_,
                DeadLetter(Payload(body, "", Ordering.WITHIN, trace_id, "spans"), self._REASON, trace.time),
            )

    def retry(self, destination: str, ids: Sequence[str]) -> int:
        with self._opened(), self._database.transaction(durable=True) as sql:
            chosen = self._chosen(ids)
            rows = [(RETRIED, row) for trace in chosen.values() for row in trace.rows]
            sql.executemany("UPDATE notes SET kind = ? WHERE id = ?", rows)
        return len(chosen)

    def purge(self, ids: Sequence[str]) -> int:
        return self._delete(lambda: self._chosen(ids))

    def purge_waiting(self, destination: str) -> int:
        return self._delete(lambda: self._traces(RETRIED))

    def _traces(self, kind: str) -> dict[str, SetAsideTrace]:
        with self._opened() as sql:
            return {self._id_prefix + trace_id: each for trace_id, each in traces_of_kind(sql, kind).items()}

    def _chosen(self, ids: Sequence[str]) -> dict[str, SetAsideTrace]:
        traces = self._traces(SET_ASIDE)
        return {id_: traces[id_] for id_ in ids if id_ in traces}

    def _delete(self, choose: Callable[[], dict[str, SetAsideTrace]]) -> int:
        with self._opened(), self._database.transaction(durable=True) as sql:
            traces = choose()
            delete_notes(sql, [row for trace in traces.values() for row in trace.rows])
        self._give_back_space()
        return len(traces)


def _key(letter_id: str) -> tuple[int]:
    return (int(letter_id.rpartition("/")[2]),)


def _delete_letters(sql: sqlite3.Connection, ids: Sequence[str]) -> int:
    return sql.executemany("DELETE FROM letters WHERE id = ?", map(_key, ids)).rowcount


def _groups(ids: Sequence[str]) -> Iterator[Sequence[str]]:
    return (ids[start : start + _LETTERS_AT_ONCE] for start in range(0, len(ids), _LETTERS_AT_ONCE))
