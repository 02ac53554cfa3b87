"""The last ten minutes of throughput and backlog, so that a page just opened has a chart."""

import time
from collections import deque
from typing import NamedTuple

from spanferry.admin.figures import Figures
from spanferry.diagnostics import metrics

INTERVAL_SECONDS = 2
_KEPT_SECONDS = 600


class Sample(NamedTuple):
    uptime: float
    spans_accepted: float
    events_sent: float
    spans_waiting: float
    events_waiting: float


class History:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._samples: deque[Sample] = deque(maxlen=_KEPT_SECONDS // INTERVAL_SECONDS + 1)

    @property
    def uptime(self) -> float:
        return round(time.monotonic() - self._started, 3)

    def record(self, figures: Figures) -> None:
        shown = (metrics.SPANS_ACCEPTED, metrics.EVENTS_SENT, metrics.SPANS_WAITING, metrics.QUEUE_SIZE)
        self._samples.append(Sample(self.uptime, *map(figures.total, shown)))

    def samples(self) -> list[Sample]:
        return list(self._samples)
