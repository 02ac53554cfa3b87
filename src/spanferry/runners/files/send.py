"""One run of `spanferry send`. It converts no faster than the slowest destination takes."""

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
from spanferry.runners.files.destination_run import DestinationRun, Tally
from spanferry.settings.schema import Settings

_MAX_WAITING = 4096  # events: enough to keep every connection busy, and few to ask about after a kill
_POLL_INTERVAL = 0.02
_STEPS_BETWEEN_LOOKS = 64


class SendRun:
    """Use as a context manager. `patience` is how many seconds a destination may go without a verdict."""

    def __init__(
        self, settings: Settings, state_dir: Path, diagnostics: Diagnostics, *, resend: bool, patience: float
    ) -> None:
        self.routes: list[DestinationRun] = []
        self.converted = False
        self._diagnostics = diagnostics
        self._patience = patience
        self._shutdown_timeout = settings.service.shutdown_timeout
        self._settings = settings
        self._steps = 0
        self._last_verdicts: dict[str, tuple[int, float]] = {}  # how many were settled, and since when
        with ExitStack() as undo:
            for name, client in make_clients(settings, diagnostics).items():
                self.routes.append(
                    route := DestinationRun(name, settings, client, state_dir, diagnostics, resend=resend)
                )
                undo.callback(route.close)
            self._closing = undo.pop_all()

    def __enter__(self) -> Self:
        for route in self.routes:
            route.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Wait for the requests that are under way: cut off, they might be stored and then sent again."""
        with self._closing:
            for route in self.routes:
                route.halt()
            deadline = time.monotonic() + self._shutdown_timeout
            for route in self.routes:
                route.stop(deadline - time.monotonic() if not route.given_up else 0)

    def run(self, batches: Iterable[Batch], select: Selector, on_progress: Callable[[], None]) -> None:
        for item in sorted_steps(batches, self._settings, self._diagnostics):
            wanted = select(item.step)
            for route in self._working():
                route.offer(item, wanted=wanted)
            self._steps += 1
            if self._steps % _STEPS_BETWEEN_LOOKS == 0:
                self._wait_for(_MAX_WAITING, on_progress)
                if not self._working():
                    return
        for route in self._working():
            route.finish()
        self.converted = True
        self._wait_for(0, on_progress)
        for route in self._working():
            route.note_all_settled()

    def expected_events(self, route: DestinationRun) -> int:
        """An estimate until all is converted: the spans to come are taken to be like those so far."""
        new, total = route.tally[Tally.STEPS_NEW], self._diagnostics.total
        if self.converted or not new:
            return route.events
        from_spans = total(metrics.CALLS) + total(metrics.TOOL_RUNS, "span")
        found = total(metrics.CALLS) + total(metrics.CALLS_FROM_LOGS) + total(metrics.TOOL_RUNS)
        assembled = from_spans + total(metrics.SPANS_SKIPPED)
        steps = found * total(metrics.SPANS_ACCEPTED) / assembled if assembled else found
        return route.events + round(max(steps - self._steps, 0) * route.tally[Tally.EVENTS_NEW] / new)

    def _working(self) -> list[DestinationRun]:
        return [route for route in self.routes if not route.given_up]

    def _wait_for(self, most_waiting: int, on_progress: Callable[[], None]) -> None:
        while True:
            on_progress()
            for route in self._working():
                self._give_up_if_stuck(route)
            if all(route.waiting <= most_waiting for route in self._working()):
                return
            time.sleep(_POLL_INTERVAL)

    def _give_up_if_stuck(self, route: DestinationRun) -> None:
        now, settled = time.monotonic(), route.settled
        before, since = self._last_verdicts.get(route.name, (-1, now))
        rate = route.exporter.requests_per_minute
        if not route.waiting:
            self._last_verdicts.pop(route.name, None)
        elif settled != before:
            self._last_verdicts[route.name] = settled, now
        elif now - since > self._patience + (60 / rate if rate else 0):
            log.error("%s: gave up, since it took nothing for %g s (--patience)", route.name, self._patience)
            route.given_up = True
            route.halt()
            route.stop(0)
        elif route.name in self._diagnostics.problems():
            self._diagnostics.hint(f"{route.name}: trying for up to {self._patience:g} s")
