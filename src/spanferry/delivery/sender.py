"""A sender is the thread that delivers one destination's queue, and the calls that control it.

- A payload is removed from the queue only on the destination's verdict, or as a dead letter.
- One thread reads the queue and makes every decision. Callers and workers only post to its inbox, so
  no caller can be held past its deadline by a lock, a disk or a socket.
"""

import math
import threading
import time
from itertools import count
from queue import Queue
from typing import NamedTuple

from spanferry.delivery.dispatcher import Dispatcher
from spanferry.delivery.pacing import backoff
from spanferry.delivery.queue import PayloadQueue
from spanferry.delivery.workers import Attempt, WorkerPool
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.model.payloads import Client, SendResult
from spanferry.settings.sending import SendingSettings
from spanferry.threads import new_thread, take_all

_POLL_INTERVAL = 1.0  # for payloads that another process queued
_CLOSING_GRACE = 0.05
_MAX_WAKE_UPS = 1000  # unread messages in the inbox, beyond which one more wake-up adds nothing


class _Drain:
    """A call of `flush` or `stop` that waits for what is queued now."""

    def __init__(self, timeout: float, *, final: bool) -> None:
        self.timeout = min(max(timeout, 0.0), threading.TIMEOUT_MAX / 2)
        self.deadline = time.monotonic() + self.timeout
        self.final = final
        self.end = 0  # it waits for the entries with lower numbers
        self.done = threading.Event()


class _PingResult(NamedTuple):
    failure: SendResult | None


class Sender:
    """A sender delivers one queue to one destination in the background. Any thread may call it."""

    def __init__(
        self,
        name: str,
        queue: PayloadQueue,
        client: Client,
        settings: SendingSettings,
        diagnostics: Diagnostics,
    ) -> None:
        self._name = name
        self._queue = queue
        self._client = client
        self._diagnostics = diagnostics
        self._retry = settings.retry_on_failure
        self._inbox: Queue[Attempt | _Drain | _PingResult | None] = Queue()
        self._workers = WorkerPool(name, client, self._inbox.put)
        self._dispatcher = Dispatcher(name, queue, client, settings, diagnostics, self._workers.submit)
        self._health = self._dispatcher.results.health
        self._thread = new_thread(name, self._run)
        self._drains: list[_Drain] = []
        self._final: _Drain | None = None
        self._must_start_over = False
        self._next_poll = 0.0
        self._losses_reported = 0

    def start(self) -> None:
        self._thread.start()

    def start_pinging(self) -> None:
        """Ping the destination in the background, until it answers well or a payload has been sent."""
        new_thread(f"{self._name}-ping", self._ping).start()

    def wake(self) -> None:
        """Tell the sender that there are new payloads in the queue."""
        if self._inbox.qsize() < _MAX_WAKE_UPS and self._final is None:
            self._inbox.put(None)

    def flush(self, timeout: float) -> bool:
        """Return whether the destination has accepted all that was queued before this call.

        A payload that was dropped or became a dead letter makes the next flush false, and only that one.
        """
        reported = self._losses_reported
        drained = self._wait(_Drain(timeout, final=False))
        total = self._diagnostics.total
        losses = total(metrics.EVENTS_DEAD, self._name) + total(metrics.EVENTS_DROPPED, self._name)
        self._losses_reported = losses
        return drained and losses == reported

    def stop(self, timeout: float) -> bool:
        """Deliver what can be delivered in time, close the client, and return whether nothing is left."""
        if self._thread.ident is None:
            self._client.close()
        elif self._thread.is_alive():
            drain = _Drain(timeout, final=True)
            self._inbox.put(drain)
            self._thread.join(drain.timeout + _CLOSING_GRACE)
            return drain.done.is_set()
        return self._is_empty()

    def _wait(self, drain: _Drain) -> bool:
        if not self._thread.is_alive():
            return self._is_empty()
        self._inbox.put(drain)
        return drain.done.wait(drain.timeout)

    def _is_empty(self) -> bool:
        return not self._dispatcher.batcher.window and not self._queue.unread()

    def _ping(self) -> None:
        for retries in count():  # pragma: no branch (it is endless)
            failure = self._client.ping()
            self._inbox.put(_PingResult(failure))
            pause = max(backoff(self._retry, retries), failure.retry_after or 0) if failure else 0
            if not failure or self._health.known_from_requests.wait(pause) or self._final:
                return

    def _run(self) -> None:
        wake_at: float | None = 0.0
        while wake_at is not None:
            try:
                self._receive(wake_at)
                wake_at = self._advance(time.monotonic())
            except Exception as error:
                log.debug("%s: the sender raised", self._name, exc_info=True)
                self._diagnostics.set_problem(
                    self._name, f"sending was interrupted by {error!r}, and starts over"
                )
                self._must_start_over = True
                wake_at = None if self._final else time.monotonic() + _POLL_INTERVAL
        self._workers.stop()
        self._client.close()

    def _receive(self, until: float) -> None:
        """Wait for messages, and act on all that have come."""
        messages = take_all(self._inbox, until - time.monotonic())
        attempts = [message for message in messages if isinstance(message, Attempt)]
        drains = [message for message in messages if isinstance(message, _Drain)]
        if len(attempts) < len(messages):
            self._dispatcher.batcher.may_have_more = True
            for message in messages:
                if isinstance(message, _PingResult):
                    self._health.note_ping(message.failure)
        self._drains += drains
        self._final = next((drain for drain in drains if drain.final), self._final)
        try:
            self._set_ends(drains)
        finally:
            self._dispatcher.finish(attempts)
        if drains:
            self._dispatcher.skip_backoff()

    def _set_ends(self, drains: list[_Drain]) -> None:
        for drain in drains:
            drain.end = self._dispatcher.batcher.window.next_number + self._queue.unread()

    def _advance(self, now: float) -> float | None:
        """Do what is due. Return when to come back, or None to end."""
        dispatcher, final = self._dispatcher, self._final
        if now >= self._next_poll:
            self._next_poll = now + _POLL_INTERVAL
            dispatcher.batcher.may_have_more = True
        is_stale = self._must_start_over or self._queue.stale
        if is_stale and not dispatcher.in_flight:
            dispatcher.start_over()
            self._set_ends(self._drains)
            is_stale = self._must_start_over = False
        # A request that the deadline would cut off may be stored all the same, and then be sent again.
        too_late = final is not None and now + dispatcher.results.latency >= final.deadline
        due = math.inf if is_stale or too_late else dispatcher.dispatch(now, flush=bool(self._drains))
        if self._drains and not is_stale:
            self._complete_drains(now)
        if final is None:
            return min(due, self._next_poll)
        cannot_finish = not dispatcher.in_flight and (too_late or final.deadline < due < math.inf)
        if final.done.is_set() or cannot_finish or now >= final.deadline:
            return None
        return min(due, self._next_poll, final.deadline)

    def _complete_drains(self, now: float) -> None:
        oldest, empty = self._dispatcher.batcher.window.oldest, self._is_empty()
        for drain in self._drains:
            if empty or (oldest >= drain.end and not drain.final):
                drain.done.set()
        self._drains = [drain for drain in self._drains if now < drain.deadline and not drain.done.is_set()]
