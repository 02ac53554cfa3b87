"""Separates the output streams in a log, whose lines may be interleaved in any way."""

import sqlite3
from collections.abc import Iterator
from functools import partial

from spanferry.sources.files.chunks import CHUNK_SIZE, joined
from spanferry.sources.files.logs.entries import LogEntry
from spanferry.sources.files.text import TextCursor, decode


class OutputStreams:
    """A temporary database that holds a log's entries until the whole log is read."""

    def __init__(self) -> None:
        # With no name, the file is private and goes when it is closed.
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.execute("CREATE TABLE entry (stream, stream_line, file_line, data)")
        self._database.execute("CREATE INDEX in_order ON entry (stream, stream_line)")
        self._streams: dict[str, list[int]] = {}  # each one's number, and the line that it has reached
        self._unwritten: list[tuple[int, int, int, bytes]] = []
        self._unwritten_size = 0

    def add(self, file_line: int, entry: LogEntry) -> None:
        stream = self._streams.setdefault(entry.source, [len(self._streams), 1])
        self._unwritten.append((stream[0], stream[1], file_line, entry.data))
        stream[1] += entry.data.count(b"\n")
        self._unwritten_size += len(entry.data) + 1
        if self._unwritten_size > CHUNK_SIZE:
            self._write()

    def cursors(self, file: str) -> Iterator[TextCursor]:
        """Yield the text of each stream. Its lines have the numbers that they had in the file."""
        self._write()
        query = "SELECT data FROM entry WHERE stream = ? ORDER BY stream_line, rowid"
        for stream, _ in self._streams.values():
            entries = (data for (data,) in self._database.execute(query, (stream,)))
            yield TextCursor(decode(file, b"", joined(entries)), 1, partial(self._file_line, stream))

    def close(self) -> None:
        self._database.close()

    def _write(self) -> None:
        self._database.executemany("INSERT INTO entry VALUES (?, ?, ?, ?)", self._unwritten)
        self._unwritten, self._unwritten_size = [], 0

    def _file_line(self, stream: int, line: int) -> int:
        query = "SELECT file_line FROM entry WHERE stream = ? AND stream_line <= ? ORDER BY stream_line DESC"
        return int(self._database.execute(f"{query} LIMIT 1", (stream, line)).fetchone()[0])
