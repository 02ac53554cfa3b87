"""The notes in a state file: small records, each under a kind and a key."""

import sqlite3
from collections.abc import Mapping

from spanferry.storage.sqlite.database import checksum, verified


class NoteChanges:
    """Made ready before the transaction that writes them."""

    def __init__(self, notes: Mapping[tuple[str, str], bytes | None]) -> None:
        self._kept: list[tuple[str, bytes, int, bytes]] = []
        self._deleted: list[tuple[str, bytes]] = []
        for (kind, key), note in notes.items():
            if note is None:
                self._deleted.append((kind, _stored(key)))
            else:
                self._kept.append((kind, _stored(key), checksum(note), note))
        self.bytes = sum([len(row[-1]) for row in self._kept])

    def write(self, sql: sqlite3.Connection) -> None:
        sql.executemany("DELETE FROM notes WHERE kind = ? AND key = ?", self._deleted)
        sql.executemany("REPLACE INTO notes VALUES (NULL, ?, ?, ?, ?)", self._kept)


def read_note(sql: sqlite3.Connection, kind: str, key: str) -> bytes | None:
    query = "SELECT checksum, record FROM notes WHERE kind = ? AND key = ?"
    rows = sql.execute(query, (kind, _stored(key))).fetchall()
    return verified(*rows[0]) if rows else None


def _stored(key: str) -> bytes:
    return key.encode(errors="surrogatepass")
