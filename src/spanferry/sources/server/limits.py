"""These limits bound the bytes of one request, of all requests in progress, and of those being decoded."""

import asyncio
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from io import BytesIO

from spanferry.settings.values import MIB
from spanferry.sources.server.protocol import RefusalReason, RefusedError, too_large

_MIN_BUDGET = 96 * MIB
_DECODED_AT_ONCE = 4 * MIB  # of bodies; their spans take up to twenty times as much


class MemoryBudget:
    """The budget is the number of bytes that all requests in progress may hold between them."""

    def __init__(self, request_limit: int) -> None:
        self.request_limit = request_limit
        self.size = max(request_limit * 3 // 2, _MIN_BUDGET)
        self.used = 0
        self.lock = threading.Lock()


class Reservation:
    """A reservation is one request's part of the budget.

    It grows as bytes arrive, since a stated length may be untrue.
    """

    def __init__(self, budget: MemoryBudget) -> None:
        self._budget = budget
        self._reserved = 0
        self._closed = False

    def check_size(self, size: int) -> None:
        if size > self._budget.request_limit:
            raise too_large(self._budget.request_limit)

    def reserve(self, size: int) -> None:
        with self._budget.lock:
            # A request that is alone always fits, even while it is held both compressed and decompressed.
            is_alone = self._budget.used == self._reserved
            if self._closed or (self._budget.used + size > self._budget.size and not is_alone):
                raise RefusedError(RefusalReason.BUSY, "too many bytes of requests are in progress")
            self._budget.used += size
            self._reserved += size

    def close(self) -> None:
        with self._budget.lock:
            self._budget.used -= self._reserved
            self._closed = True


class BodyBuffer:
    """This buffer collects a body, as it arrives or is decompressed, and reserves memory for it."""

    def __init__(self, reservation: Reservation) -> None:
        self._reservation = reservation
        self._body = BytesIO()  # unlike joining pieces, it never holds the body twice

    def add(self, piece: bytes) -> None:
        self._reservation.check_size(self._body.tell() + len(piece))
        self._reservation.reserve(len(piece))
        self._body.write(piece)

    def finish(self) -> bytes:
        return self._body.getvalue()


class DecodeLimiter:
    """This limiter bounds the bytes that are decoded at one time.

    Bodies are admitted in the order of their arrival. One that is over the limit is decoded alone.
    """

    def __init__(self) -> None:
        self._used = 0
        self._lock = asyncio.Lock()
        self._freed = asyncio.Event()

    @asynccontextmanager
    async def acquire(self, size: int) -> AsyncIterator[None]:
        async with self._lock:
            while self._used and self._used + size > _DECODED_AT_ONCE:
                self._freed.clear()
                await self._freed.wait()
            self._used += size
        try:
            yield
        finally:
            self._used -= size
            self._freed.set()
