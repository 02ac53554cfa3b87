"""Handles an export request, whichever protocol brought it."""

import asyncio
import hmac
from collections import Counter
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from typing import NamedTuple, TypeVar

from google.protobuf.message import Message

from spanferry.diagnostics.metrics import REQUESTS_REFUSED, SPANS_REFUSED, SPANS_SHORTENED
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.errors import InputError, SettingsError, UnavailableError
from spanferry.model.telemetry import Batch, Intake
from spanferry.otlp import json
from spanferry.otlp.decoding import MALFORMED, Decoded
from spanferry.otlp.splitting import PIECE_SIZE, ByteSlices, RequestSplitter, total_length
from spanferry.settings.receivers import OtlpReceiverSettings
from spanferry.sources.compression import CORRUPT, decompress
from spanferry.sources.server.limits import BodyBuffer, DecodeLimiter, MemoryBudget, Reservation
from spanferry.sources.server.protocol import TRACES, RefusalReason, RefusedError, Signal

T = TypeVar("T")

# A body up to this size is decoded in about a millisecond, which is not worth a change of thread.
_INLINE_BYTES = 64 * 1024


class ExportRequest(NamedTuple):
    """An export request is what the headers say, with a function that reads the body."""

    signal: Signal
    authorization: str
    read: Callable[[Reservation], Awaitable[bytes]]  # called only once the request is admitted
    is_json: bool = False
    compression: str | None = None


class ExportService:
    """This service authenticates, limits, reads, decodes and stores each request, in that order."""

    def __init__(self, settings: OtlpReceiverSettings, intake: Intake, diagnostics: Diagnostics) -> None:
        self._settings = settings
        self._intake = intake
        self._diagnostics = diagnostics
        self._token = _bytes(settings.bearer_token.reveal().strip()) if settings.bearer_token else None
        if self._token == b"":
            raise SettingsError("the receiver's bearer_token is empty: give it a value, or remove it")
        self._budget = MemoryBudget(settings.max_request_body_size)
        self._decode_limiter = DecodeLimiter()
        self._decoders = ThreadPoolExecutor(2, thread_name_prefix="spanferry-decode")
        self._in_progress: set[asyncio.Task[Message | RefusedError]] = set()
        self._hinted: set[RefusalReason] = set()
        self._stopping = False

    async def export(self, request: ExportRequest) -> Message | RefusedError:
        """Return the response or the refusal. Success means that the request's batch is stored."""
        if not self._is_authorized(request.authorization):
            return self.refuse(RefusalReason.UNAUTHENTICATED, "the bearer token is missing or wrong")
        if self._stopping:
            return self.refuse(RefusalReason.UNAVAILABLE, "the receiver is stopping")
        if len(self._in_progress) >= self._settings.max_concurrent_requests:
            return self.refuse(RefusalReason.BUSY, "too many requests are in progress")
        # A client that gives up frees nothing: its batch keeps its slot until the intake is done with it.
        task = asyncio.create_task(self._handle(request))
        self._in_progress.add(task)
        task.add_done_callback(self._in_progress.discard)
        return await asyncio.shield(task)

    def refuse(self, reason: RefusalReason, message: str, retry_after: float = 1.0) -> RefusedError:
        """Count a refusal, and tell the operator of the first of its kind."""
        self._diagnostics.count(REQUESTS_REFUSED, reason.label)
        if reason not in self._hinted and reason is not RefusalReason.UNAVAILABLE:
            self._hinted.add(reason)
            self._diagnostics.hint(f"The receiver refused a request: {message}")
        return RefusedError(reason, message, retry_after)

    async def drain(self, grace: float) -> None:
        """Refuse new requests, and those that are still in progress after `grace` seconds."""
        self._stopping = True
        if self._in_progress:
            _, late = await asyncio.wait(self._in_progress, timeout=grace)
            for task in late:
                task.cancel()
            await asyncio.gather(*late, return_exceptions=True)
        self._decoders.shutdown(wait=False, cancel_futures=True)

    def _is_authorized(self, header: str) -> bool:
        if self._token is None:
            return True
        scheme, _, token = header.partition(" ")
        return scheme.lower() == "bearer" and hmac.compare_digest(_bytes(token.strip()), self._token)

    async def _handle(self, request: ExportRequest) -> Message | RefusedError:
        try:
            with closing(Reservation(self._budget)) as reservation:
                rejected = await self._process_body(request, await self._receive(request, reservation))
            return self._response(request.signal, rejected)
        except RefusedError as error:  # made anew, as this one's traceback holds the body
            return self.refuse(error.reason, str(error))
        except InputError as error:
            return self.refuse(RefusalReason.MALFORMED, str(error))
        except UnavailableError as error:
            return self.refuse(RefusalReason.UNAVAILABLE, str(error), error.retry_after)
        except asyncio.CancelledError:
            return self.refuse(RefusalReason.UNAVAILABLE, "the receiver is stopping")
        except Exception as error:
            log.debug("The receiver failed on a request", exc_info=True)
            return self.refuse(RefusalReason.INTERNAL, f"spanferry failed with {type(error).__name__}")

    async def _receive(self, request: ExportRequest, reservation: Reservation) -> bytes:
        timeout = self._settings.read_timeout
        try:
            async with asyncio.timeout(timeout):
                body = await request.read(reservation)
        except TimeoutError:
            message = f"the body did not arrive within the read_timeout of {timeout:g} s"
            raise RefusedError(RefusalReason.SLOW, message) from None
        if request.compression and request.signal.decode_protobuf:
            return await self._in_thread(partial(_decompressed, body, request.compression, reservation))
        return body

    async def _process_body(self, request: ExportRequest, body: bytes) -> Counter[str]:
        """Decode and store a body, a large one piece by piece. Return why items were rejected."""
        if request.signal.decode_protobuf is None:
            return Counter()
        limit = self._settings.max_span_size
        if len(body) <= min(2 * PIECE_SIZE, limit):
            return await self._process_piece(request, [body])
        splitter = await self._in_thread(
            partial(RequestSplitter, body, is_json=request.is_json, max_item_size=limit)
        )
        pieces, rejected = splitter.pieces(), Counter[str]()
        while piece := await self._in_thread(lambda: next(pieces, None)):
            rejected += await self._process_piece(request, piece)
        if splitter.shortened:
            self._diagnostics.count(SPANS_SHORTENED, by=splitter.shortened)
            self._diagnostics.hint(
                f"Some spans or log records are over {limit} bytes, and lose their largest attributes. "
                "Raise receivers.otlp.max_span_size to keep those, at the cost of more memory."
            )
        return rejected

    async def _process_piece(self, request: ExportRequest, piece: ByteSlices) -> Counter[str]:
        size, decode = total_length(piece), partial(_decode, request, piece)
        async with self._decode_limiter.acquire(size):
            decoded = decode() if size <= _INLINE_BYTES else await self._in_thread(decode)
            await self._store(decoded.batch)
        return Counter(decoded.rejected)

    async def _in_thread(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._decoders, work)

    async def _store(self, batch: Batch) -> None:
        if not batch.spans and not batch.logs:
            return
        span_count = len(batch.spans)
        try:
            await _wait_for(self._intake.submit(batch))
        except Exception:
            if span_count:
                self._diagnostics.count(SPANS_REFUSED, RefusalReason.UNAVAILABLE.label, by=span_count)
            raise

    def _response(self, signal: Signal, reasons: Counter[str]) -> Message:
        if not reasons:
            return signal.response()
        if signal is TRACES:
            for reason, count in reasons.items():
                self._diagnostics.count(
                    SPANS_REFUSED, "malformed" if reason == MALFORMED else "bad_id", by=count
                )
                self._diagnostics.hint(f"The receiver rejected a span: {reason}")
        message = "; ".join(f"{reason} ({count} rejected)" for reason, count in reasons.items())
        return signal.response(
            partial_success={signal.rejected_field: reasons.total(), "error_message": message}
        )


def _decompressed(body: bytes, compression: str, reservation: Reservation) -> bytes:
    buffer = BodyBuffer(reservation)
    try:
        for piece in decompress(compression, [body]):
            buffer.add(piece)
    except CORRUPT:
        raise InputError(f"the body is not valid {compression}, as its Content-Encoding says") from None
    except EOFError:
        raise InputError(f"the {compression} body is cut short") from None
    return buffer.finish()


def _decode(request: ExportRequest, piece: ByteSlices) -> Decoded:
    assert request.signal.decode_protobuf
    body = b"".join(piece)
    return json.decode(body) if request.is_json else request.signal.decode_protobuf(body)


async def _wait_for(future: Future[None]) -> None:
    """Wait for the intake's future. Unlike `asyncio.wrap_future`, this never cancels it."""
    loop, done = asyncio.get_running_loop(), asyncio.Event()

    def wake(_: Future[None]) -> None:
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(done.set)

    future.add_done_callback(wake)
    await done.wait()
    future.result()


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
