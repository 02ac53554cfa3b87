"""One destination's queue in the state file.

- Payloads are stored in chunks, which are never rewritten. An ack sets a bit, or deletes the chunk.
- An item id is a chunk's id and an index in it. Ids are never used twice.
- An ack or a dead letter that cannot be written, as on a full disk, is kept in memory and written later,
  so that draining never waits for space.
"""

import sqlite3
import time
from collections.abc import Callable, Sequence

from msgspec import Struct

from spanferry.delivery.queue import QueueItem
from spanferry.diagnostics.registry import Diagnostics
from spanferry.storage.formats.payloads import DeadLetter, decode_chunk, encode_dead_letter
from spanferry.storage.formats.state_file import ITEM_IDS_PER_CHUNK, checksum, decode_acks, encode_acks
from spanferry.storage.sqlite.database import Database, check_order, verified
from spanferry.storage.stored_queues import Backlog

_MAX_UNSAVED_DEAD_LETTER_BYTES = 16 * 1024 * 1024


class _TakenChunk(Struct, gc=False):
    count: int
    bytes: int
    acked: int  # a bit for each payload


class SqliteQueue:
    """One destination's queue in the state file."""

    def __init__(
        self, name: str, database: Database, diagnostics: Diagnostics, on_error: Callable[[Exception], None]
    ) -> None:
        self.stale = False
        self.waiting = 0
        self.dead = 0
        self.bytes = 0
        self.oldest: float | None = None
        self.last_read = 0  # the id of the last chunk that was taken
        self._name = name
        self._database = database
        self._diagnostics = diagnostics
        self._on_error = on_error
        self._unread = 0
        self._maybe_sent_through = 0
        self._taken: dict[int, _TakenChunk] = {}  # until their deletion is written
        self._unsaved: set[int] = set()  # the chunks whose latest acks are only in memory
        self._unsaved_dead_letters: list[tuple[int, bytes]] = []  # each with its item id

    def take(self) -> list[QueueItem]:
        with self._database.lock:
            if (
                self.stale
                or sum(len(r) for _, r in self._unsaved_dead_letters) > _MAX_UNSAVED_DEAD_LETTER_BYTES
            ):
                return []
            try:
                while self._unread:
                    if items := self._read_chunk():
                        return items
            except sqlite3.Error as error:
                self._on_error(error)
            return []

    def unread(self) -> int:
        return self._unread

    def ack(self, item_ids: Sequence[int]) -> None:
        with self._database.lock:
            self._mark_acked(item_ids)
            self.save()

    def dead_letter(self, item: QueueItem, reason: str) -> None:
        record = encode_dead_letter(DeadLetter(item.payload, reason, time.time()))
        with self._database.lock:
            if self._mark_acked([item.item_id]):
                self._unsaved_dead_letters.append((item.item_id, record))
                self.dead += 1
                self.bytes += len(record)
                self.save()
        self._diagnostics.hint(
            f"{self._name}: some events were not accepted and are kept as dead letters. "
            "`spanferry queue list` shows why, and `spanferry queue retry` sends them again."
        )

    def rewind(self) -> None:
        with self._database.lock:
            self.stale = False
            self.mark_maybe_sent(self.last_read)
            self.last_read = 0
            self._taken = {id_: self._taken[id_] for id_ in self._unsaved}
            self._unread = self.waiting

    # The rest is for the store, which holds the database's lock.

    def mark_maybe_sent(self, through: int) -> None:
        """Record that the destination may have payloads of the chunks up to this one."""
        self._maybe_sent_through = max(self._maybe_sent_through, through)

    def on_appended(self, count: int, size: int) -> None:
        self.waiting += count
        self._unread += count
        self.bytes += size
        self.oldest = self.oldest or time.time()

    def recount(self, stored: Backlog) -> None:
        """Catch up with a file that another process has changed, or that has been replaced."""
        self.waiting, self.bytes, self.oldest = stored.waiting, stored.bytes, stored.oldest
        self.dead = stored.dead + len(self._unsaved_dead_letters)
        self.bytes += sum(len(record) for _, record in self._unsaved_dead_letters)
        query = "SELECT coalesce(progress.count, 0) FROM chunks LEFT JOIN progress USING (id) WHERE id = ?"
        unacked_and_read = 0
        for id_, chunk in list(self._taken.items()):
            saved = self._database.sql.execute(query, (id_,)).fetchall()
            if not saved:
                del self._taken[id_]
                self._unsaved.discard(id_)
                self.stale = True
                continue
            self.waiting -= chunk.acked.bit_count() - saved[0][0]
            if id_ <= self.last_read:
                unacked_and_read += chunk.count - chunk.acked.bit_count()
        self._unread = self.waiting - unacked_and_read

    def save(self) -> bool:
        """Write the acks and dead letters that are only in memory, and return whether none is left."""
        if not self._unsaved and not self._unsaved_dead_letters:
            return True
        changed = {id_: self._taken[id_] for id_ in self._unsaved}
        finished = [id_ for id_, chunk in changed.items() if chunk.acked.bit_count() == chunk.count]
        try:
            with self._database.transaction(durable=False) as sql:
                self._write(sql, changed)
                oldest = self._read_oldest(sql) if finished else self.oldest
        except sqlite3.Error as error:
            self._on_error(error)
            return False
        self.oldest = oldest
        self.bytes -= sum(self._taken.pop(id_).bytes for id_ in finished)
        self._unsaved.clear()
        self._unsaved_dead_letters.clear()
        return True

    def _write(self, sql: sqlite3.Connection, changed: dict[int, _TakenChunk]) -> None:
        for id_, chunk in changed.items():
            count = chunk.acked.bit_count()
            if count == chunk.count:
                sql.execute("DELETE FROM chunks WHERE id = ?", (id_,))
                sql.execute("DELETE FROM progress WHERE id = ?", (id_,))
            else:
                acked = encode_acks(chunk.acked)
                progress = (id_, count, checksum(acked, id_, count), acked)
                sql.execute("REPLACE INTO progress VALUES (?, ?, ?, ?)", progress)
        for item_id, record in self._unsaved_dead_letters:
            row = (self._name, item_id, checksum(record, self._name), record)
            sql.execute("INSERT INTO letters VALUES (NULL, ?, ?, ?, ?)", row)

    def _read_oldest(self, sql: sqlite3.Connection) -> float | None:
        query = "SELECT queued_at FROM chunks WHERE destination = ? ORDER BY id LIMIT 1"
        rows = sql.execute(query, (self._name,)).fetchall()
        return rows[0][0] if rows else None

    def _mark_acked(self, item_ids: Sequence[int]) -> int:
        taken, unsaved, marked = self._taken, self._unsaved, 0
        for item_id in item_ids:
            id_ = item_id // ITEM_IDS_PER_CHUNK
            if (chunk := taken.get(id_)) is not None:
                chunk.acked |= 1 << item_id % ITEM_IDS_PER_CHUNK
                unsaved.add(id_)
                marked += 1
        self.waiting -= marked
        return marked

    def _read_chunk(self) -> list[QueueItem]:
        rows = self._database.sql.execute(
            "SELECT id, chunks.checksum, record, progress.checksum, settled, progress.count"
            " FROM chunks LEFT JOIN progress USING (id) WHERE destination = ? AND id > ? ORDER BY id LIMIT 1",
            (self._name, self.last_read),
        ).fetchall()
        if not rows:  # purged by another process
            self._unread = 0
            return []
        id_, record_checksum, record, saved_checksum, saved, saved_count = rows[0]
        check_order(self.last_read, id_)
        payloads, retried = decode_chunk(verified(record_checksum, record))
        saved = b"" if saved_checksum is None else verified(saved_checksum, saved, id_, saved_count)
        maybe_sent = retried or id_ <= self._maybe_sent_through
        chunk = _TakenChunk(len(payloads), len(record), decode_acks(saved))
        acked = self._taken.setdefault(id_, chunk).acked
        items = [
            QueueItem(payload, item_id, maybe_sent, retried)
            for item_id, payload in enumerate(payloads, id_ * ITEM_IDS_PER_CHUNK)
        ]
        if acked:
            items = [item for index, item in enumerate(items) if not acked >> index & 1]
        self.last_read = id_
        self._unread = max(self._unread - len(items), 0)
        return items


def backlogs(database: Database) -> dict[str, Backlog]:
    """Return each destination's backlog in the file. Any process may ask, beside the one that owns it."""
    found: dict[str, Backlog] = {}
    with database.lock:
        waiting = database.sql.execute(
            "SELECT destination, sum(chunks.count - coalesce(progress.count, 0)), sum(bytes), min(queued_at)"
            " FROM chunks LEFT JOIN progress USING (id) GROUP BY destination"
        ).fetchall()
        dead = database.sql.execute(
            "SELECT destination, count(*), sum(length(record)) FROM letters GROUP BY destination"
        ).fetchall()
    for destination, count, size, oldest in waiting:
        found[destination] = Backlog(waiting=count, bytes=size, oldest=oldest)
    for destination, count, size in dead:
        backlog = found.setdefault(destination, Backlog())
        backlog.dead = count
        backlog.bytes += size
    return found


def insert_chunk(sql: sqlite3.Connection, destination: str, count: int, record: bytes) -> None:
    sql.execute(
        "INSERT INTO chunks VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        (destination, time.time(), count, len(record), checksum(record), record),
    )


def skip_chunk_ids(sql: sqlite3.Connection, through: int) -> None:
    """Make sure that no later chunk gets an id up to this one."""
    sql.execute("DELETE FROM sqlite_sequence WHERE name = 'chunks'")
    sql.execute(
        "INSERT INTO sqlite_sequence SELECT 'chunks', max(?, ifnull(max(id), 0)) FROM chunks", (through,)
    )
