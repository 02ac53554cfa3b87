"""The table of entries: small records, each under a kind and a key."""

import sqlite3

from spanferry.storage.formats.entries import Entries
from spanferry.storage.formats.state_file import checksum, encode_entry_key
from spanferry.storage.sqlite.database import verified


class EntryChanges:
    """The rows to write and delete for some entries, made ready before their transaction."""

    def __init__(self, entries: Entries) -> None:
        self._kept: list[tuple[str, bytes, int, bytes]] = []
        self._deleted: list[tuple[str, bytes]] = []
        for (kind, key), record in entries.items():
            if record is None:
                self._deleted.append((kind, encode_entry_key(key)))
            else:
                self._kept.append((kind, encode_entry_key(key), checksum(record), record))
        self.bytes = sum([len(row[-1]) for row in self._kept])

    def write(self, sql: sqlite3.Connection) -> None:
        sql.executemany("DELETE FROM notes WHERE kind = ? AND key = ?", self._deleted)
        sql.executemany("REPLACE INTO notes VALUES (NULL, ?, ?, ?, ?)", self._kept)


def read_entry(sql: sqlite3.Connection, kind: str, key: str) -> bytes | None:
    query = "SELECT checksum, record FROM notes WHERE kind = ? AND key = ?"
    rows = sql.execute(query, (kind, encode_entry_key(key))).fetchall()
    return verified(*rows[0]) if rows else None
