"""A file is an iterator of byte chunks, so that pipes, archives and decompressors all look alike."""

import io
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

Chunks = Iterator[bytes]

CHUNK_SIZE = 1 << 16


def chunks_of(read: Callable[[int], bytes]) -> Chunks:
    while chunk := read(CHUNK_SIZE):
        yield chunk


def at_most(read: Callable[[int], bytes], size: int) -> Chunks:
    while size > 0 and (chunk := read(min(size, CHUNK_SIZE))):
        size -= len(chunk)
        yield chunk


def joined(pieces: Chunks) -> Chunks:
    """Gather small pieces into chunks of the usual size."""
    chunk = bytearray()
    for piece in pieces:
        chunk += piece
        if len(chunk) >= CHUNK_SIZE:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)


def peek(chunks: Chunks) -> tuple[bytes, Chunks]:
    """Return the start of a file, and the whole file again."""
    head = next(joined(chunks))
    return head[:CHUNK_SIZE], chain([head], chunks)


def as_file(chunks: Chunks) -> io.BufferedReader:
    return io.BufferedReader(_ChunkFile(chunks), CHUNK_SIZE)


class _ChunkFile(io.RawIOBase):
    def __init__(self, chunks: Chunks) -> None:
        self._chunks = filter(None, chunks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(rest))
        buffer[:size] = rest[:size]
        self._rest = rest[size:]
        return size
