"""The runner behind `spanferry send`. It converts no faster than the slowest destination takes events."""

import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from spanferry.destinations.registry import make_clients
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.model.telemetry import Batch
from spanferry.runners.files.convert import Selector, sorted_steps
from spanferry.runners.files.destination_run import DestinationRun
from spanferry.settings.schema import Settings

_MAX_WAITING = 4096  # events: enough to keep every connection busy, and few to ask about after a kill
_POLL_INTERVAL = 0.02
_STEPS_BETWEEN_CHECKS = 64


class SendRun:
    """One run of `spanferry send`, to be used as a context manager.

    It gives up on a destination that accepts or refuses nothing for `stall_timeout` seconds.
    """

    def __init__(
        self,
        settings: Settings,
        state_dir: Path,
        diagnostics: Diagnostics,
        *,
        resend: bool,
        stall_timeout: float,
    ) -> None:
        self.destinations: list[DestinationRun] = []
        self.converted = False
        self._diagnostics = diagnostics
        self._stall_timeout = stall_timeout
        self._shutdown_timeout = settings.service.shutdown_timeout
        self._settings = settings
        self._steps = 0
        self._last_progress: dict[str, tuple[int, float]] = {}  # how many events were done, and since when
        with ExitStack() as undo:
            for name, client in make_clients(settings, diagnostics).items():
                destination = DestinationRun(name, settings, client, state_dir, diagnostics, resend=resend)
                self.destinations.append(destination)
                undo.callback(destination.close)
            self._closing = undo.pop_all()

    def __enter__(self) -> Self:
        for destination in self.destinations:
            destination.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Wait for the requests that are under way: cut off, they might be stored and then sent again."""
        with self._closing:
            for destination in self.destinations:
                destination.halt()
            deadline = time.monotonic() + self._shutdown_timeout
            for destination in self.destinations:
                destination.stop(deadline - time.monotonic() if not destination.given_up else 0)

    def run(self, batches: Iterable[Batch], select: Selector, on_progress: Callable[[], None]) -> None:
        for item in sorted_steps(batches, self._settings, self._diagnostics):
            wanted = select(item.step)
            for destination in self._active():
                destination.offer(item, wanted=wanted)
            self._steps += 1
            if self._steps % _STEPS_BETWEEN_CHECKS == 0:
                self._wait_for_queues(_MAX_WAITING, on_progress)
                if not self._active():
                    return
        for destination in self._active():
            destination.finish()
        self.converted = True
        self._wait_for_queues(0, on_progress)
        for destination in self._active():
            destination.on_drained()

    def expected_events(self, destination: DestinationRun) -> int:
        """Return how many events the destination will be sent.

        Until all is converted this is an estimate, which takes the spans to come to be like those so far.
        """
        new, total = destination.counts.steps_new, self._diagnostics.total
        if self.converted or not new:
            return destination.events_to_send
        from_spans = total(metrics.CALLS) + total(metrics.TOOL_RUNS, "span")
        found = total(metrics.CALLS) + total(metrics.CALLS_FROM_LOGS) + total(metrics.TOOL_RUNS)
        assembled = from_spans + total(metrics.SPANS_SKIPPED)
        steps = found * total(metrics.SPANS_ACCEPTED) / assembled if assembled else found
        to_come = max(steps - self._steps, 0) * destination.counts.events_new / new
        return destination.events_to_send + round(to_come)

    def _active(self) -> list[DestinationRun]:
        return [destination for destination in self.destinations if not destination.given_up]

    def _wait_for_queues(self, most_waiting: int, on_progress: Callable[[], None]) -> None:
        while True:
            on_progress()
            for destination in self._active():
                self._give_up_if_stalled(destination)
            if all(destination.waiting <= most_waiting for destination in self._active()):
                return
            time.sleep(_POLL_INTERVAL)

    def _give_up_if_stalled(self, destination: DestinationRun) -> None:
        now, done = time.monotonic(), destination.events_done
        before, since = self._last_progress.get(destination.name, (-1, now))
        rate = destination.exporter.requests_per_minute
        if not destination.waiting:
            self._last_progress.pop(destination.name, None)
        elif done != before:
            self._last_progress[destination.name] = done, now
        elif now - since > self._stall_timeout + (60 / rate if rate else 0):
            log.error(
                "%s: gave up, since it took nothing for %g s (--patience)",
                destination.name,
                self._stall_timeout,
            )
            destination.given_up = True
            destination.halt()
            destination.stop(0)
        elif destination.name in self._diagnostics.problems():
            self._diagnostics.hint(f"{destination.name}: trying for up to {self._stall_timeout:g} s")
