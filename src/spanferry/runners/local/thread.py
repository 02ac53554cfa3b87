"""The thread that runs the core. Other threads only post to its inbox, and wait as long as they choose."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from math import inf
from queue import Queue

from msgspec import Struct, field

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import UnavailableError
from spanferry.model.telemetry import Batch
from spanferry.runners.local.committer import Committer, FlushMode
from spanferry.threads import new_thread, take_all

Clock = Callable[[], int]  # nanoseconds, never going back

_TICK = 0.05  # traces that fall due this close together share a commit
_LONGEST_SLEEP = 1.0
_SLICE = 128  # spans to release, beyond as many as came, before the next look at the requests that wait


class _Offer(Struct):
    batch: Batch
    safe: Future[None] = field(default_factory=Future)


class _Hurry(Struct):
    flush: FlushMode
    final: bool
    queued: Future[None] = field(default_factory=Future)


class PipelineThread:
    def __init__(
        self, core: Committer, diagnostics: Diagnostics, clock: Clock, wake: Callable[[Iterable[str]], None]
    ) -> None:
        """`wake` is told the destinations that have new payloads."""
        self._core = core
        self._diagnostics = diagnostics
        self._clock = clock
        self._wake = wake
        self._inbox: Queue[_Offer | _Hurry] = Queue()
        self._thread = new_thread("engine", self._run)
        self._next_tick = 0.0
        self._stopping = False

    def start(self) -> None:
        self._thread.start()

    def submit(self, batch: Batch) -> Future[None]:
        offer = _Offer(batch)
        if self._stopping:
            offer.safe.set_exception(UnavailableError("spanferry is stopping"))
        else:
            self._inbox.put(offer)
        return offer.safe

    def hurry(self, flush: FlushMode, *, final: bool = False) -> Future[None]:
        """The future ends when the payloads of all that was submitted, and may leave, are queued."""
        self._stopping |= final
        hurry = _Hurry(flush, final)
        self._inbox.put(hurry)
        return hurry.queued

    def _run(self) -> None:
        while True:
            messages = self._receive()
            if offers := [message for message in messages if isinstance(message, _Offer)]:
                self._accept(offers)
            hurries = [message for message in messages if isinstance(message, _Hurry)]
            for hurry in hurries:
                conclude([hurry.queued], self._advance(hurry.flush))
            if any(hurry.final for hurry in hurries):
                return
            if time.monotonic() >= self._next_tick:
                failure = self._advance(
                    FlushMode.NONE, _SLICE + sum(len(offer.batch.spans) for offer in offers)
                )
                pause = _LONGEST_SLEEP if failure else 0 if self._core.has_overdue() else _TICK
                self._next_tick = time.monotonic() + pause

    def _receive(self) -> list[_Offer | _Hurry]:
        alarm = self._core.next_alarm()
        sleep = _LONGEST_SLEEP if alarm is None else min((alarm - self._clock()) / 1e9, _LONGEST_SLEEP)
        return take_all(self._inbox, max(sleep, self._next_tick - time.monotonic()))

    def _accept(self, offers: list[_Offer]) -> None:
        """All that came while the last commit ran shares the next."""
        now = self._clock()
        failure = self._guarded("store a batch", lambda: self._core.keep([offer.batch for offer in offers]))
        conclude([offer.safe for offer in offers], failure)
        if failure is None:
            for offer in offers:
                self._guarded("read a batch", lambda: self._core.add(offer.batch, now))  # noqa: B023

    def _advance(self, flush: FlushMode, about: float = inf) -> Exception | None:
        now = self._clock()
        return self._guarded("release traces", lambda: self._wake(self._core.advance(now, flush, about)))

    def _guarded(self, action: str, work: Callable[[], None]) -> Exception | None:
        try:
            work()
        except UnavailableError as error:
            return UnavailableError(
                str(error), error.retry_after
            )  # without the frames, which hold the batches
        except Exception as error:
            self._diagnostics.report_fault(action, error)
            return UnavailableError(f"spanferry could not {action}")
        return None


def conclude(futures: Iterable[Future[None]], failure: Exception | None) -> None:
    for future in futures:
        if failure:
            future.set_exception(failure)
        else:
            future.set_result(None)
