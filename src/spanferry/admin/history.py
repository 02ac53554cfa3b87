"""Samples the metrics, so that a status page that has just been opened already has charts."""

import time
from collections import defaultdict, deque
from typing import NamedTuple

from spanferry.diagnostics import metrics
from spanferry.diagnostics.metrics import Metric
from spanferry.diagnostics.registry import Diagnostics

INTERVAL_SECONDS = 2
_RETENTION_SECONDS = 600


class MetricsSnapshot:
    """The value of every counter and gauge at one moment."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._series: dict[Metric, dict[tuple[str, ...], float]] = defaultdict(dict)
        for (metric, labels), value in {**diagnostics.counts(), **diagnostics.gauges()}.items():
            self._series[metric][labels] = value

    def value(self, metric: Metric, *labels: str) -> float:
        return self._series[metric].get(labels, 0)

    def total(self, metric: Metric) -> float:
        return sum(self._series[metric].values())

    def ranked(self, metric: Metric) -> list[tuple[str, float]]:
        """Return each series' labels with its value, largest first."""
        series = sorted(self._series[metric].items(), key=lambda item: (-item[1], item[0]))
        return [(" ".join(labels), value) for labels, value in series]


class HistorySample(NamedTuple):
    """One point of the status page's charts. The page reads the fields by name."""

    uptime: float
    spans_accepted: float
    events_sent: float
    spans_waiting: float
    events_waiting: float


class MetricsHistory:
    """The last ten minutes of throughput and backlog."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._samples: deque[HistorySample] = deque(maxlen=_RETENTION_SECONDS // INTERVAL_SECONDS + 1)

    @property
    def uptime(self) -> float:
        return round(time.monotonic() - self._started, 3)

    def record(self, snapshot: MetricsSnapshot) -> None:
        shown = (metrics.SPANS_ACCEPTED, metrics.EVENTS_SENT, metrics.SPANS_WAITING, metrics.QUEUE_SIZE)
        self._samples.append(HistorySample(self.uptime, *map(snapshot.total, shown)))

    def samples(self) -> list[HistorySample]:
        return list(self._samples)
