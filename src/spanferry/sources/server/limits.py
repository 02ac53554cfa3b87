"""Bounds the bytes of one request, of all requests in progress, and of what is decoded at one time."""

import asyncio
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from io import BytesIO

from spanferry.settings.values import MIB
from spanferry.sources.server.refusals import Reason, RefusedError, too_large

_SMALLEST_POOL = 96 * MIB
_DECODED_AT_ONCE = 4 * MIB  # of bodies; their spans take up to twenty times as much


class Pool:
    def __init__(self, request_limit: int) -> None:
        self.request_limit = request_limit
        self.size = max(request_limit * 3 // 2, _SMALLEST_POOL)
        self.used = 0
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
            # A request that is alone always fits, even while it is held both compressed and decompressed.
            is_alone = self._pool.used == self._taken
            if self._closed or (self._pool.used + size > self._pool.size and not is_alone):
                raise RefusedError(Reason.BUSY, "too many bytes of requests are in progress")
            self._pool.used += size
            self._taken += size

    def close(self) -> None:
        with self._pool.lock:
            self._pool.used -= self._taken
            self._closed = True


class Buffer:
    """Collects a body, as it is sent or as it is decompressed, within an allowance."""

    def __init__(self, allowance: Allowance) -> None:
        self._allowance = allowance
        self._body = BytesIO()  # unlike joining pieces, it never holds the body twice

    def add(self, piece: bytes) -> None:
        self._allowance.check(self._body.tell() + len(piece))
        self._allowance.take(len(piece))
        self._body.write(piece)

    def finish(self) -> bytes:
        return self._body.getvalue()


class DecodingRoom:
    """Makes bodies take turns, in the order of their arrival. One that is over the limit goes alone."""

    def __init__(self) -> None:
        self._used = 0
        self._turn = asyncio.Lock()
        self._freed = asyncio.Event()

    @asynccontextmanager
    async def take(self, size: int) -> AsyncIterator[None]:
        async with self._turn:
            while self._used and self._used + size > _DECODED_AT_ONCE:
                self._freed.clear()
                await self._freed.wait()
            self._used += size
        try:
            yield
        finally:
            self._used -= size
            self._freed.set()
