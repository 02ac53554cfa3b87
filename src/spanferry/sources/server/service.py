"""What happens to a request, whichever protocol brought it."""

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
from spanferry.otlp.decoded import MALFORMED, Decoded
from spanferry.otlp.splitting import PIECE_SIZE, ByteSlices, RequestSplitter, total_length
from spanferry.settings.receivers import OtlpReceiver
from spanferry.sources.compression import CORRUPT, decompress
from spanferry.sources.server.limits import Allowance, Buffer, DecodingRoom, Pool
from spanferry.sources.server.refusals import Reason, RefusedError
from spanferry.sources.server.signals import TRACES, Signal

T = TypeVar("T")

# A body up to this size is decoded in about a millisecond, which is not worth a change of thread.
_INLINE_BYTES = 64 * 1024


class Request(NamedTuple):
    signal: Signal
    authorization: str
    read: Callable[[Allowance], Awaitable[bytes]]  # called only once the request is admitted
    is_json: bool = False
    compression: str | None = None


class ExportService:
    def __init__(self, settings: OtlpReceiver, intake: Intake, diagnostics: Diagnostics) -> None:
        self._settings = settings
        self._intake = intake
        self._diagnostics = diagnostics
        self._token = _bytes(settings.bearer_token.reveal().strip()) if settings.bearer_token else None
        if self._token == b"":
            raise SettingsError("the receiver's bearer_token is empty: give it a value, or remove it")
        self._pool = Pool(settings.max_request_body_size)
        self._room = DecodingRoom()
        self._decoders = ThreadPoolExecutor(2, thread_name_prefix="spanferry-decode")
        self._in_progress: set[asyncio.Task[Message | RefusedError]] = set()
        self._explained: set[Reason] = set()
        self._stopping = False

    async def export(self, request: Request) -> Message | RefusedError:
        """Answer with success only when the request's batch is safe."""
        if not self._is_authorized(request.authorization):
            return self.refuse(Reason.UNAUTHENTICATED, "the bearer token is missing or wrong")
        if self._stopping:
            return self.refuse(Reason.UNAVAILABLE, "the receiver is stopping")
        if len(self._in_progress) >= self._settings.max_concurrent_requests:
            return self.refuse(Reason.BUSY, "too many requests are in progress")
        # A client that gives up frees nothing: its batch holds its place until the intake is done with it.
        task = asyncio.create_task(self._answer(request))
        self._in_progress.add(task)
        task.add_done_callback(self._in_progress.discard)
        return await asyncio.shield(task)

    def refuse(self, reason: Reason, message: str, retry_after: float = 1.0) -> RefusedError:
        """Count a refusal, and tell the operator of the first of its kind."""
        self._diagnostics.count(REQUESTS_REFUSED, reason.label)
        if reason not in self._explained and reason is not Reason.UNAVAILABLE:
            self._explained.add(reason)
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

    async def _answer(self, request: Request) -> Message | RefusedError:
        try:
            with closing(Allowance(self._pool)) as allowance:
                rejected = await self._take_body(request, await self._receive(request, allowance))
            return self._response(request.signal, rejected)
        except RefusedError as error:  # made anew, as this one's traceback holds the body
            return self.refuse(error.reason, str(error))
        except InputError as error:
            return self.refuse(Reason.MALFORMED, str(error))
        except UnavailableError as error:
            return self.refuse(Reason.UNAVAILABLE, str(error), error.retry_after)
        except asyncio.CancelledError:
            return self.refuse(Reason.UNAVAILABLE, "the receiver is stopping")
        except Exception as error:
            log.debug("The receiver failed on a request", exc_info=True)
            return self.refuse(Reason.INTERNAL, f"spanferry failed with {type(error).__name__}")

    async def _receive(self, request: Request, allowance: Allowance) -> bytes:
        timeout = self._settings.read_timeout
        try:
            async with asyncio.timeout(timeout):
                body = await request.read(allowance)
        except TimeoutError:
            message = f"the body did not arrive within the read_timeout of {timeout:g} s"
            raise RefusedError(Reason.SLOW, message) from None
        if request.compression and request.signal.decode_protobuf:
            return await self._in_thread(partial(_decompressed, body, request.compression, allowance))
        return body

    async def _take_body(self, request: Request, body: bytes) -> Counter[str]:
        """Decode and store a body, a large one piece by piece. Return why items were rejected."""
        if request.signal.decode_protobuf is None:
            return Counter()
        limit = self._settings.max_span_size
        if len(body) <= min(2 * PIECE_SIZE, limit):
            return await self._take_piece(request, [body])
        splitter = await self._in_thread(
            partial(RequestSplitter, body, is_json=request.is_json, max_item_size=limit)
        )
        pieces, rejected = splitter.pieces(), Counter[str]()
        while piece := await self._in_thread(lambda: next(pieces, None)):
            rejected += await self._take_piece(request, piece)
        if splitter.shortened:
            self._diagnostics.count(SPANS_SHORTENED, by=splitter.shortened)
            self._diagnostics.hint(
                f"Some spans or log records are over {limit} bytes, and lose their largest attributes. "
                "Raise receivers.otlp.max_span_size to keep those, at the cost of more memory."
            )
        return rejected

    async def _take_piece(self, request: Request, piece: ByteSlices) -> Counter[str]:
        size, decode = total_length(piece), partial(_decode, request, piece)
        async with self._room.take(size):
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
            await _outcome(self._intake.submit(batch))
        except Exception:
            if span_count:
                self._diagnostics.count(SPANS_REFUSED, Reason.UNAVAILABLE.label, by=span_count)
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


def _decompressed(body: bytes, compression: str, allowance: Allowance) -> bytes:
    buffer = Buffer(allowance)
    try:
        for piece in decompress(compression, [body]):
            buffer.add(piece)
    except CORRUPT:
        raise InputError(f"the body is not valid {compression}, as its Content-Encoding says") from None
    except EOFError:
        raise InputError(f"the {compression} body is cut short") from None
    return buffer.finish()


def _decode(request: Request, piece: ByteSlices) -> Decoded:
    assert request.signal.decode_protobuf
    body = b"".join(piece)
    return json.decode(body) if request.is_json else request.signal.decode_protobuf(body)


async def _outcome(future: Future[None]) -> None:
    """Unlike `asyncio.wrap_future`, this never cancels the intake's future."""
    loop, done = asyncio.get_running_loop(), asyncio.Event()

    def wake(_: Future[None]) -> None:
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(done.set)

    future.add_done_callback(wake)
    await done.wait()
    future.result()


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
