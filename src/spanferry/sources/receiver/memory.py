"""Bounds the bytes of one request, and of all requests in progress."""

import threading

from spanferry.settings.values import MIB
from spanferry.sources.receiver.refusals import Reason, RefusedError, too_large

_SMALLEST_POOL = 128 * MIB


class Pool:
    def __init__(self, request_limit: int) -> None:
        self.request_limit = request_limit
        # The largest request fits alone, even while it is held both compressed and decompressed.
        self.free = max(2 * request_limit, _SMALLEST_POOL)
        self.lock = threading.Lock()


class Allowance:
    """One request's part of the pool. It is charged as bytes come, since a stated length may be untrue."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._taken = 0
        self._closed = False

    def check(self, size: int) -> None:
        if size > self._pool.request_limit:
            raise too_large(self._pool.request_limit)

    def take(self, size: int) -> None:
        with self._pool.lock:
            if self._closed or size > self._pool.free:
                raise RefusedError(Reason.BUSY, "too many bytes of requests are in progress")
            self._pool.free -= size
            self._taken += size

    def close(self) -> None:
        with self._pool.lock:
            self._pool.free += self._taken
            self._closed = True


class Buffer:
    """Collects a body, as it is sent or as it is decompressed, within an allowance."""

    def __init__(self, allowance: Allowance) -> None:
        self._allowance = allowance
        self._pieces: list[bytes] = []
        self._size = 0

    def add(self, piece: bytes) -> None:
        self._size += len(piece)
        self._allowance.check(self._size)
        self._allowance.take(len(piece))
        self._pieces.append(piece)

    def finish(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)
