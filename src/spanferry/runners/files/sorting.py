"""Brings each trace's spans together, from any number of files, in bounded memory."""

import os
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import IO

from msgspec import Struct, json

from spanferry.errors import StateError
from spanferry.model.parsed import Parsed, ParsedSpan, session_trace_of
from spanferry.translation.interface import SECOND
from spanferry.translation.traces.buffer import size_of

MAX_BYTES_IN_MEMORY = 48 * 1024 * 1024

# Of a trace that is too large to buffer whole, the root goes first, so that its context is remembered.
_IN_ORDER = """
    SELECT min(start) OVER trace, max(end) OVER trace, position, length FROM chunks
    WINDOW trace AS (PARTITION BY trace_id) ORDER BY 1, trace_id, has_root DESC, position
"""
_LATEST = 2**63 - 1  # that SQLite can hold
_MINUTE_NS = 60 * SECOND

_encode = json.Encoder().encode
_decode = json.Decoder(list[Parsed]).decode


class TraceChunk(Struct, gc=False):
    """A trace, or a part of a large one, with the times of the whole."""

    start_ns: int
    end_ns: int
    items: list[Parsed]


def in_order_of_start(
    batches: Iterable[list[Parsed]], max_bytes: int = MAX_BYTES_IN_MEMORY
) -> Iterator[TraceChunk]:
    """Yield the traces in the order of their starts, once all is read. Over `max_bytes`, sort on disk."""
    traces: dict[str, list[Parsed]] = {}
    size, spill = 0, None
    with ExitStack() as stack:
        for batch in batches:
            for item in batch:
                traces.setdefault(_chunk_key(item) if item.links else item.trace_id, []).append(item)
            size += sum(map(size_of, batch))
            # Once the disk is in use, small chunks cost no more, and a huge trace comes back in them.
            if size > (max_bytes // 8 if spill else max_bytes):
                spill = spill or stack.enter_context(_open_spill_file())
                spill.write(traces)
                traces, size = {}, 0
        if spill:
            spill.write(traces)
            traces.clear()
            yield from spill.read()
            return
        chunks = [_chunk(traces.pop(trace_id)) for trace_id in sorted(traces)]
        chunks.sort(key=lambda chunk: chunk.start_ns)
        chunks.reverse()
        while chunks:
            yield chunks.pop()


def _chunk_key(item: Parsed) -> str:
    """Cut the trace of a session's log records into minutes: it lasts for hours, among its calls' traces."""
    is_sessions = item.trace_id == session_trace_of(item)
    return f"{item.trace_id} {item.start_ns // _MINUTE_NS}" if is_sessions else item.trace_id


def _chunk(trace: list[Parsed]) -> TraceChunk:
    starts = [item.start_ns for item in trace]
    ends = [item.end_ns for item in trace if type(item) is ParsedSpan]
    return TraceChunk(min(*starts, _LATEST), min(max(starts + ends), _LATEST), trace)


class _SpillFile:
    """This file holds chunks of traces, with an index that sorts them.

    Both are private and have no name, so the unmasked text in them ends with the process.
    """

    def __init__(self, file: IO[bytes], index: sqlite3.Connection) -> None:
        self._file = file
        self._index = index
        index.execute("CREATE TABLE chunks (trace_id, start, end, has_root, position, length)")

    def write(self, traces: dict[str, list[Parsed]]) -> None:
        rows = []
        for trace_id, trace in traces.items():
            chunk, position = _chunk(trace), self._file.tell()
            has_root = any(type(item) is ParsedSpan and item.parent_id is None for item in trace)
            length = self._file.write(_encode(trace))
            rows.append((trace_id, chunk.start_ns, chunk.end_ns, has_root, position, length))
        self._index.executemany("INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?)", rows)

    def read(self) -> Iterator[TraceChunk]:
        for start_ns, end_ns, position, length in self._index.execute(_IN_ORDER):
            self._file.seek(position, os.SEEK_SET)
            yield TraceChunk(start_ns, end_ns, _decode(self._file.read(length)))


@contextmanager
def _open_spill_file() -> Iterator[_SpillFile]:
    try:
        with tempfile.TemporaryFile() as file, closing(sqlite3.connect("")) as index:
            yield _SpillFile(file, index)
    except (OSError, sqlite3.Error) as error:
        raise StateError(
            f"Cannot sort this much input in the temporary folder: {error}. Set TMPDIR to one with more room."
        ) from None
