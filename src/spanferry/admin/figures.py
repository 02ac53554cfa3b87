"""The diagnostics's counters and gauges at one moment."""

from collections import defaultdict

from spanferry.diagnostics.metrics import Metric
from spanferry.diagnostics.registry import Diagnostics


class Figures:
    def __init__(self, diagnostics: Diagnostics) -> None:
        self._series: dict[Metric, dict[tuple[str, ...], float]] = defaultdict(dict)
        for (metric, labels), value in {**diagnostics.counts(), **diagnostics.gauges()}.items():
            self._series[metric][labels] = value

    def of(self, metric: Metric, *labels: str) -> float:
        return self._series[metric].get(labels, 0)

    def total(self, metric: Metric) -> float:
        return sum(self._series[metric].values())

    def ranked(self, metric: Metric) -> list[tuple[str, float]]:
        """Each label with its value, largest first."""
        series = sorted(self._series[metric].items(), key=lambda item: (-item[1], item[0]))
        return [(" ".join(labels), value) for labels, value in series]
