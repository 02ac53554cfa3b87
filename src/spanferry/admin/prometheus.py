"""Exposes the diagnostics in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Mapping

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.metrics_core import Metric as Family
from prometheus_client.registry import Collector

from spanferry.diagnostics import metrics
from spanferry.diagnostics.metrics import Metric
from spanferry.diagnostics.registry import Diagnostics, Series

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# A counter that first appears at 1 shows no increase, so an alert would miss the first dead letter.
_START_AT_ZERO = (
    metrics.SPANS_SHORTENED,
    metrics.LOGS_ACCEPTED,
    metrics.CALLS_FROM_LOGS,
    metrics.CALLS_WITHOUT_ROOT,
    metrics.SESSIONS_OPENED,
    metrics.SESSIONS_CLOSED,
    metrics.FAULTS,
    metrics.EVENTS_QUEUED,
    metrics.EVENTS_SENT,
    metrics.EVENTS_IGNORED,
    metrics.EVENTS_RETRIED,
    metrics.EVENTS_DEAD,
    metrics.EVENTS_DROPPED,
)


class PrometheusCollector(Collector):
    """The collector behind `/metrics`. It reads the diagnostics afresh for each scrape."""

    def __init__(self, diagnostics: Diagnostics, destinations: Iterable[str]) -> None:
        self._diagnostics = diagnostics
        self._destinations = list(destinations)
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(namespace="spanferry", registry=self._registry)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Family]:
        problems = self._diagnostics.problems()
        each_destination = [(name,) for name in self._destinations]
        zeros: dict[Series, float] = {
            (metric, labels): 0
            for metric in _START_AT_ZERO
            for labels in (each_destination if metric.labels else [()])
        }
        health: dict[Series, float] = {
            (metrics.DESTINATION_HEALTHY, (name,)): name not in problems for name in self._destinations
        }
        yield from _families(CounterMetricFamily, {**zeros, **self._diagnostics.counts()})
        yield from _families(GaugeMetricFamily, health | self._diagnostics.gauges())


def _families(
    kind: type[CounterMetricFamily | GaugeMetricFamily], series: Mapping[Series, float]
) -> Iterable[Family]:
    families: dict[Metric, CounterMetricFamily | GaugeMetricFamily] = {}
    for (metric, labels), value in sorted(series.items()):
        if metric not in families:
            families[metric] = kind(f"spanferry_{metric.name}", metric.help, labels=metric.labels)
        families[metric].add_metric([label.encode(errors="replace").decode() for label in labels], value)
    return families.values()
