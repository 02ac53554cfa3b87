"""One place for all that the stages have to tell: frequent things are counted, advice is given once."""

import logging
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.metrics import FAULTS, Metric

log = logging.getLogger("spanferry")

Series = tuple[Metric, tuple[str, ...]]

# Labels and hints can come from spans, so neither may grow without limit.
_MAX_SERIES = 2000
_MAX_HINTS = 200
_STALE_HINT_SECONDS = 3600  # after this, a hint gives way to a new one


class LastError(NamedTuple):
    text: str
    time: float  # seconds since the epoch


class Diagnostics:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts: dict[Series, int] = {}
        self._gauges: dict[Series, Callable[[], float]] = {}
        self._hints: dict[str, float] = {}  # text -> when it last applied
        self._problems: dict[str, str] = {}
        self._last_errors: dict[str, LastError] = {}

    def count(self, metric: Metric, *labels: str, by: int = 1) -> None:
        series = (metric, labels)
        with self._lock:
            if series not in self._counts and len(self._counts) >= _MAX_SERIES and "service" in metric.labels:
                series = (metric, ("other",) * len(labels))
            self._counts[series] = self._counts.get(series, 0) + by

    def watch(self, metric: Metric, *labels: str, read: Callable[[], float]) -> None:
        """Register a gauge. `read` may be called from any thread."""
        with self._lock:
            self._gauges[metric, labels] = read

    def hint(self, text: str) -> None:
        """Give advice, once however often it applies."""
        now = time.time()
        with self._lock:
            is_new = text not in self._hints
            if is_new and len(self._hints) >= _MAX_HINTS:
                stalest = min(self._hints, key=self._hints.__getitem__)
                if now - self._hints[stalest] < _STALE_HINT_SECONDS:
                    return
                del self._hints[stalest]
            self._hints[text] = now
        if is_new:
            log.warning("%s", printable(text))

    def note_error(self, part: str, text: str) -> None:
        """Keep a part's latest error for the status page, without calling the part unhealthy."""
        with self._lock:
            self._last_errors[part] = LastError(text, time.time())

    def report_fault(self, action: str, error: Exception) -> None:
        """Tell of a bug that cost some data. The error's text may quote content, so it stays out."""
        self.count(FAULTS)
        log.debug("Could not %s", action, exc_info=error)
        self.hint(f"Could not {action}: {type(error).__name__}. Please report this bug in spanferry.")

    def set_problem(self, part: str, problem: str | None) -> None:
        """Record what is wrong with a part, such as a destination, or that it works. Logs only a change."""
        with self._lock:
            before = self._problems.pop(part, None)
            if problem:
                self._problems[part] = problem
                self._last_errors[part] = LastError(problem, time.time())
        if problem and problem != before:
            log.error("%s: %s", part, printable(problem))
        elif before and not problem:
            log.info("%s: works again", part)

    def counts(self) -> dict[Series, int]:
        with self._lock:
            return dict(self._counts)

    def gauges(self) -> dict[Series, float]:
        with self._lock:
            gauges = dict(self._gauges)
        return {series: read() for series, read in gauges.items()}

    def total(self, metric: Metric, *labels: str) -> int:
        """A counter's sum over the series whose labels start with `labels`."""
        return sum(n for (m, own), n in self.counts().items() if m == metric and own[: len(labels)] == labels)

    def hints(self) -> list[str]:
        with self._lock:
            return list(self._hints)

    def hint_times(self) -> dict[str, float]:
        """When each hint last applied, in seconds since the epoch."""
        with self._lock:
            return dict(self._hints)

    def problems(self) -> dict[str, str]:
        with self._lock:
            return dict(self._problems)

    def last_errors(self) -> dict[str, LastError]:
        """These stay after a part has recovered."""
        with self._lock:
            return dict(self._last_errors)
