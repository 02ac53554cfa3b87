"""The dispatcher chooses what to send next, and when. One thread drives it, so it has no locks.

A payload takes this path:

    read the queue, batch     Batcher, in the order that SendWindow allows
    throttle                  Throttle and AdaptiveConcurrency
    send                      WorkerPool, whose client classifies the response as a Verdict
    ack, retry, dead-letter   ResultHandler

The only requests that leave this path are probe requests, which `probes` explains.
"""

import math
from collections.abc import Callable, Sequence

from spanferry.delivery.batcher import Batcher
from spanferry.delivery.blocked import BlockDetector
from spanferry.delivery.pacing import Pacing
from spanferry.delivery.queue import PayloadQueue
from spanferry.delivery.results import ResultHandler
from spanferry.delivery.send_window import WindowEntry
from spanferry.delivery.workers import Attempt
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Client
from spanferry.settings.sending import SendingSettings


class Dispatcher:
    """A dispatcher starts the requests to one destination, and passes their results to its handler."""

    def __init__(
        self,
        name: str,
        queue: PayloadQueue,
        client: Client,
        settings: SendingSettings,
        diagnostics: Diagnostics,
        send: Callable[[Attempt, int], None],
    ) -> None:
        pacing = Pacing(settings, client)
        self._queue = queue
        self._linger = settings.sending_queue.batch.flush_timeout
        self._batch_limits = pacing.batch_limits
        self.batcher = Batcher(queue, self._batch_limits, self._linger)
        self._throttle = pacing.throttle
        self._concurrency = pacing.concurrency
        self._send = send
        self.results = ResultHandler(
            name, queue, self.batcher.window, pacing, settings.retry_on_failure, diagnostics
        )
        self.in_flight = 0
        self._next_request = 0  # requests are numbered as they start

    def dispatch(self, now: float, *, flush: bool) -> float:
        """Start the requests that may start. Return when to call again, if no result or payload comes."""
        batcher, window, throttle = self.batcher, self.batcher.window, self._throttle
        poison = self.results.poison_detector
        failing, poison.just_failed = poison.just_failed, None
        if block_detector := self.results.block_detector:
            return math.inf if self.in_flight else self._probe_or_retry(block_detector, now)
        if failing is not None and not self.in_flight and poison.needs_probe:
            self._probe_past(failing, now)

        while self.in_flight < (1 if throttle.backoffs else self._concurrency.limit):
            if now < throttle.ready_at:
                return throttle.ready_at
            # In an outage untried payloads go first, in case those that failed are all at fault.
            if not poison.is_outage:
                window.release_delayed(now)
            batcher.fill(now)
            if not flush and batcher.is_lingering(now):
                return batcher.linger_ends
            if batch := batcher.next_batch(now):
                self._start(batch, now)
                continue
            next_retry = window.next_retry_at
            if next_retry is None or next_retry > now:
                return next_retry or math.inf
            window.release_delayed(now, only_one=True)
        return math.inf

    def finish(self, attempts: Sequence[Attempt]) -> None:
        """Take back the requests that have ended, and ack, retry or dead-letter their payloads."""
        self.in_flight -= len(attempts)
        self.results.handle(attempts, self._next_request)

    def skip_backoff(self) -> None:
        """Make every retry due now, as far as `Retry-After` and the rate limit allow."""
        self._throttle.skip_backoff()
        self.batcher.window.release_delayed(math.inf)

    def start_over(self) -> None:
        """Forget the window and read the queue anew. Nothing may be in flight."""
        self._queue.rewind()
        self.batcher = Batcher(self._queue, self._batch_limits, self._linger)
        self.results.start_over(self.batcher.window)

    def _start(self, batch: list[WindowEntry], now: float) -> None:
        self.in_flight += 1
        self._throttle.note_request(now)
        self._concurrency.note_in_flight(self.in_flight)
        self._next_request += 1
        after_backoff = self._throttle.backoffs > 0 and self.in_flight == 1
        self._send(Attempt(self._next_request - 1, batch, now, after_backoff), self.in_flight)

    def _probe_past(self, failing: WindowEntry, now: float) -> None:
        """If every other payload waits for a failing one, send one of them out of order as a probe.

        This comes right after a failure, so an outage is most unlikely to have ended in between.
        """
        if now < self._throttle.not_before:
            return
        batcher = self.batcher
        batch = batcher.next_batch(now)
        if not batch and batcher.read_past(failing, now):
            batch = batcher.next_batch(now)
        if batch:  # it will be sent in its turn, and serve as the probe
            batcher.window.put_back(batch)
        elif probe := self.results.poison_detector.out_of_order.take(batcher.window, failing):
            self._start([probe], now)

    def _probe_or_retry(self, detector: BlockDetector, now: float) -> float:
        """Send a probe without the backoff, or else the payload that may be blocked after the backoff."""
        if detector.is_probing:
            if now < self._throttle.not_before:
                return self._throttle.not_before
            threshold = self.results.poison_detector.failure_threshold()
            if probe := detector.take_probe(self.batcher, threshold, now):
                self._start([probe], now)
                return math.inf
            detector.is_probing = False
        if now < self._throttle.ready_at:
            return self._throttle.ready_at
        self._start([detector.entry], now)
        return math.inf
