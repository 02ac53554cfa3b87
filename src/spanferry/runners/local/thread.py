"""The thread that runs translation. Other threads only post to its inbox, and wait as long as they choose."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from functools import partial
from math import inf
from queue import Queue

from msgspec import Struct, field

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import UnavailableError
from spanferry.model.telemetry import Batch
from spanferry.runners.group_commit import Submission, commit_together, complete_futures, run_guarded
from spanferry.runners.local.committer import Committer
from spanferry.threads import new_thread, take_all
from spanferry.translation.interface import AT_ONCE, FlushMode

Clock = Callable[[], int]  # nanoseconds, never going back

_TICK_SECONDS = 0.05  # traces that fall due this close together share a commit
_MAX_SLEEP_SECONDS = 1.0
_EXTRA_SPANS = 128  # an advance releases this many more spans than just arrived, so a backlog shrinks


class _FlushRequest(Struct):
    mode: FlushMode
    final: bool
    queued: Future[None] = field(default_factory=Future)


class PipelineThread:
    """The thread and the clock of the local runner. `wake` is told which destinations have new payloads."""

    def __init__(
        self,
        committer: Committer,
        diagnostics: Diagnostics,
        clock: Clock,
        wake: Callable[[Iterable[str]], None],
    ) -> None:
        self._committer = committer
        self._diagnostics = diagnostics
        self._clock = clock
        self._wake = wake
        self._inbox: Queue[Submission | _FlushRequest] = Queue()
        self._thread = new_thread("pipeline", self._run)
        self._next_tick = 0.0
        self._stopping = False

    def start(self) -> None:
        self._thread.start()

    def submit(self, batch: Batch) -> Future[None]:
        submission = Submission(batch)
        if self._stopping:
            submission.stored.set_exception(UnavailableError("spanferry is stopping"))
        else:
            self._inbox.put(submission)
        return submission.stored

    def request_flush(self, mode: FlushMode, *, final: bool = False) -> Future[None]:
        """Return a future that ends when the payloads of all that the flush releases are queued."""
        self._stopping |= final
        request = _FlushRequest(mode, final)
        self._inbox.put(request)
        return request.queued

    def _run(self) -> None:
        while True:
            messages = self._receive()
            submissions = [message for message in messages if isinstance(message, Submission)]
            flushes = [message for message in messages if isinstance(message, _FlushRequest)]
            self._accept(submissions)
            for flush in flushes:
                complete_futures([flush.queued], self._advance(flush.mode))
            if any(flush.final for flush in flushes):
                return
            if time.monotonic() >= self._next_tick:
                max_spans = _EXTRA_SPANS + sum(len(each.batch.spans) for each in submissions)
                failure = self._advance(FlushMode.NONE, max_spans)
                if failure:
                    pause = _MAX_SLEEP_SECONDS
                else:
                    pause = 0 if self._committer.next_due() == AT_ONCE else _TICK_SECONDS
                self._next_tick = time.monotonic() + pause

    def _receive(self) -> list[Submission | _FlushRequest]:
        due = self._committer.next_due()
        sleep = _MAX_SLEEP_SECONDS if due is None else min((due - self._clock()) / 1e9, _MAX_SLEEP_SECONDS)
        return take_all(self._inbox, max(sleep, self._next_tick - time.monotonic()))

    def _accept(self, submissions: list[Submission]) -> None:
        committer, now = self._committer, self._clock()
        for batch in commit_together(submissions, committer.encode, committer.store, self._diagnostics):
            run_guarded("read a batch", partial(committer.add, batch, now), self._diagnostics)

    def _advance(self, flush: FlushMode, max_spans: float = inf) -> Exception | None:
        def advance() -> None:
            self._wake(self._committer.advance(self._clock(), flush, max_spans))

        return run_guarded("release traces", advance, self._diagnostics)
