"""Payload chunks that are ready for a commit. A large release waits in a file, so memory stays bounded."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from io import SEEK_END, FileIO
from pathlib import Path
from typing import NamedTuple

from spanferry.model.payloads import Payload
from spanferry.storage.formats.payloads import encode_chunk, split_into_chunks


class _Chunk(NamedTuple):
    destination: str
    payloads: int
    size: int
    record: bytes | int  # or its position in the file


class PreparedChunks:
    """The encoded payload chunks that wait for a commit.

    With a folder, the chunks go to a file there that has no name. If that fails, they stay in memory.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.chunks: list[_Chunk] = []
        self.offered: Counter[str] = Counter()  # by destination, as are the next two
        self.admitted: Counter[str] = Counter()
        self.bytes: Counter[str] = Counter()
        self._folder = folder
        self._file: FileIO | None = None

    def add(self, destination: str, offered: int, admitted: Sequence[Payload]) -> None:
        self.offered[destination] += offered
        self.admitted[destination] += len(admitted)
        for chunk in split_into_chunks(admitted):
            record = encode_chunk(chunk)
            self.bytes[destination] += len(record)
            self.chunks.append(_Chunk(destination, len(chunk), len(record), self._spill(record)))

    def records(self) -> Iterator[tuple[str, int, bytes]]:
        """Yield each chunk's destination, number of payloads and record."""
        for destination, payloads, size, record in self.chunks:
            if isinstance(record, int):
                assert self._file
                self._file.seek(record)
                record = self._file.read(size)
            yield destination, payloads, record

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _spill(self, record: bytes) -> bytes | int:
        if self._folder:
            with suppress(OSError):
                self._file = self._file or tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
                position = self._file.seek(0, SEEK_END)
                if self._file.write(record) == len(record):
                    return position
        return record
