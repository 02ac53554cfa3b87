"""Collects what the other packages report: frequent events are counted, and hints logged once."""

import logging
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.metrics import FAULTS, Metric

log = logging.getLogger("spanferry")

Series = tuple[Metric, tuple[str, ...]]  # a metric with the values of its labels

# Labels and hints can come from spans, so neither may grow without limit.
_MAX_SERIES = 2000
_MAX_HINTS = 200
_STALE_HINT_SECONDS = 3600  # after this, a hint may be evicted to make room for a new one


class LastError(NamedTuple):
    """The most recent error of a component, kept for the status page."""

    text: str
    time: float  # seconds since the epoch


class Diagnostics:
    """The thread-safe registry of a pipeline's counters, gauges, hints and current problems.

    Every package reports to it, and the logs, the metrics endpoint and the status page show what it holds.
    """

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

    def register_gauge(self, metric: Metric, *labels: str, read: Callable[[], float]) -> None:
        """Register a gauge. `read` may be called from any thread."""
        with self._lock:
            self._gauges[metric, labels] = read

    def hint(self, text: str) -> None:
        """Log advice for the user the first time that it applies, and keep it for the status page."""
        now = time.time()
        with self._lock:
            is_new = text not in self._hints
            if is_new and len(self._hints) >= _MAX_HINTS:
                oldest = min(self._hints, key=self._hints.__getitem__)
                if now - self._hints[oldest] < _STALE_HINT_SECONDS:
                    return
                del self._hints[oldest]
            self._hints[text] = now
        if is_new:
            log.warning("%s", printable(text))

    def record_error(self, component: str, text: str) -> None:
        """Keep a component's latest error for the status page, without marking the component unhealthy."""
        with self._lock:
            self._last_errors[component] = LastError(text, time.time())

    def report_fault(self, action: str, error: Exception) -> None:
        """Report a bug that lost some data. The error's text may quote content, so the hint omits it."""
        self.count(FAULTS)
        log.debug("Could not %s", action, exc_info=error)
        self.hint(f"Could not {action}: {type(error).__name__}. Please report this bug in spanferry.")

    def set_problem(self, component: str, problem: str | None) -> None:
        """Record what is wrong with a component, such as a destination, or None if it works.

        Only a change is logged.
        """
        with self._lock:
            previous = self._problems.pop(component, None)
            if problem:
                self._problems[component] = problem
                self._last_errors[component] = LastError(problem, time.time())
        if problem and problem != previous:
            log.error("%s: %s", component, printable(problem))
        elif previous and not problem:
            log.info("%s: works again", component)

    def counts(self) -> dict[Series, int]:
        with self._lock:
            return dict(self._counts)

    def gauges(self) -> dict[Series, float]:
        with self._lock:
            gauges = dict(self._gauges)
        return {series: read() for series, read in gauges.items()}

    def total(self, metric: Metric, *labels: str) -> int:
        """Return a counter's sum over the series whose label values start with `labels`."""
        return sum(
            count
            for (found, values), count in self.counts().items()
            if found == metric and values[: len(labels)] == labels
        )

    def hints(self) -> list[str]:
        with self._lock:
            return list(self._hints)

    def hint_times(self) -> dict[str, float]:
        """Return when each hint last applied, in seconds since the epoch."""
        with self._lock:
            return dict(self._hints)

    def problems(self) -> dict[str, str]:
        with self._lock:
            return dict(self._problems)

    def last_errors(self) -> dict[str, LastError]:
        """Return each component's latest error, even if the component has since recovered."""
        with self._lock:
            return dict(self._last_errors)
