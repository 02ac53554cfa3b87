"""What happens to a request, whichever protocol brought it."""

import asyncio
import hmac
from collections import Counter
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from typing import NamedTuple

from google.protobuf.message import Message

from spanferry.errors import InputError, SettingsError, UnavailableError
from spanferry.model.telemetry import Batch, Intake
from spanferry.report.ledger import Ledger, log
from spanferry.report.metrics import REQUESTS_REFUSED, SPANS_REFUSED
from spanferry.settings.receivers import OtlpReceiver
from spanferry.sources.otlp import json
from spanferry.sources.otlp.decoded import MALFORMED, Decoded
from spanferry.sources.receiver.compression import decompress
from spanferry.sources.receiver.memory import Allowance, Buffer, Pool
from spanferry.sources.receiver.refusals import Reason, RefusedError
from spanferry.sources.receiver.signals import TRACES, Signal

# A body up to this size is decoded in about a millisecond, which is not worth a change of thread.
_INLINE_BYTES = 64 * 1024


class Request(NamedTuple):
    signal: Signal
    authorization: str
    read: Callable[[Allowance], Awaitable[bytes]]  # called only once the request is admitted
    is_json: bool = False
    compression: str | None = None


class ExportService:
    def __init__(self, settings: OtlpReceiver, intake: Intake, ledger: Ledger) -> None:
        self._settings = settings
        self._intake = intake
        self._ledger = ledger
        self._token = _bytes(settings.bearer_token.reveal().strip()) if settings.bearer_token else None
        if self._token == b"":
            raise SettingsError("the receiver's bearer_token is empty: give it a value, or remove it")
        self._pool = Pool(settings.max_request_body_size)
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
        self._ledger.count(REQUESTS_REFUSED, reason.label)
        if reason not in self._explained and reason is not Reason.UNAVAILABLE:
            self._explained.add(reason)
            self._ledger.hint(f"The receiver refused a request: {message}")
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
                decoded = await self._receive(request, allowance)
                await self._store(decoded.batch)
            return self._response(request.signal, decoded.rejected)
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

    async def _receive(self, request: Request, allowance: Allowance) -> Decoded:
        timeout = self._settings.read_timeout
        try:
            async with asyncio.timeout(timeout):
                body = await request.read(allowance)
        except TimeoutError:
            message = f"the body did not arrive within the read_timeout of {timeout:g} s"
            raise RefusedError(Reason.SLOW, message) from None
        if len(body) <= _INLINE_BYTES and not request.compression:
            return _decode(request, body, allowance)
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._decoders, _decode, request, body, allowance)

    async def _store(self, batch: Batch) -> None:
        if not batch.spans and not batch.logs:
            return
        span_count = len(batch.spans)
        try:
            await _outcome(self._intake.submit(batch))
        except Exception:
            if span_count:
                self._ledger.count(SPANS_REFUSED, Reason.UNAVAILABLE.label, by=span_count)
            raise

    def _response(self, signal: Signal, rejected: list[str]) -> Message:
        if not rejected:
            return signal.response()
        reasons = Counter(rejected)
        if signal is TRACES:
            for reason, count in reasons.items():
                self._ledger.count(SPANS_REFUSED, "malformed" if reason == MALFORMED else "bad_id", by=count)
                self._ledger.hint(f"The receiver rejected a span: {reason}")
        message = "; ".join(f"{reason} ({count} rejected)" for reason, count in reasons.items())
        partial = {signal.rejected_field: len(rejected), "error_message": message}
        return signal.response(partial_success=partial)


def _decode(request: Request, body: bytes, allowance: Allowance) -> Decoded:
    if request.signal.decode_protobuf is None:
        return Decoded(Batch(), [])
    if request.compression:
        buffer = Buffer(allowance)
        for piece in decompress(body, request.compression):
            buffer.add(piece)
        body = buffer.finish()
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
