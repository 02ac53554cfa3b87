"""What the status page shows, as JSON values. Only the page reads them."""

import re
import time
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import msgspec

from spanferry.admin.figures import Figures
from spanferry.admin.history import History
from spanferry.admin.recent import MAX_PAYLOAD_BYTES, RecentCall, RecentCalls
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Payload
from spanferry.settings.schema import Settings

_MAX_LABEL = 200
_TOTALS = (
    *(metrics.SPANS_ACCEPTED, metrics.SPANS_REFUSED, metrics.REQUESTS_REFUSED, metrics.LOGS_ACCEPTED),
    *(metrics.SPANS_WAITING, metrics.SPANS_SKIPPED, metrics.CALLS, metrics.CALLS_FROM_LOGS),
    *(metrics.TOOL_RUNS, metrics.SESSIONS_OPENED, metrics.SESSIONS_OPEN),
)
_BY_LABEL = (
    *(metrics.SPANS_ACCEPTED, metrics.SPANS_REFUSED, metrics.REQUESTS_REFUSED, metrics.SPANS_SKIPPED),
    *(metrics.CALLS, metrics.CONSUMER_LAG),
)
_OF_DESTINATION = (
    *(metrics.EVENTS_SENT, metrics.EVENTS_IGNORED, metrics.EVENTS_RETRIED, metrics.EVENTS_DEAD),
    *(metrics.EVENTS_DROPPED, metrics.QUEUE_SIZE, metrics.QUEUE_BYTES, metrics.QUEUE_OLDEST_AGE),
)


class Status:
    def __init__(
        self, settings: Settings, diagnostics: Diagnostics, recent: RecentCalls, history: History
    ) -> None:
        self._settings = settings
        self._diagnostics = diagnostics
        self._recent = recent
        self._history = history
        self._version = version("spanferry")

    def overview(self, ready: bool, addresses: Mapping[str, str]) -> dict[str, Any]:
        figures = Figures(self._diagnostics)
        problems = self._diagnostics.problems()
        return {
            "version": self._version,
            "ready": ready,
            "uptime": self._history.uptime,
            "content": self._settings.processors.privacy.content,
            "receivers": self._receivers(),
            "sdk_variables": self._sdk_variables(addresses),
            "totals": {metric.name: figures.total(metric) for metric in _TOTALS},
            "ranked": {metric.name: figures.ranked(metric) for metric in _BY_LABEL},
            "destinations": [self._destination(name, figures, problems) for name in self._settings.exporters],
            "problems": [item for item in problems.items() if item[0] not in self._settings.exporters],
            "hints": [{"text": text, "age": _age(at)} for text, at in self._diagnostics.hint_times().items()][
                ::-1
            ],
            "history": [sample._asdict() for sample in self._history.samples()],
            "calls": [_summary(entry) for entry in self._recent.latest()],
        }

    def payloads(self, number: int) -> list[dict[str, Any]] | None:
        """None once later calls have pushed this one out."""
        entry = next((entry for entry in self._recent.latest() if entry.number == number), None)
        if entry is None:
            return None
        return [
            {"destination": name, **_readable(payload)}
            for name, payloads in entry.payloads.items()
            for payload in payloads
        ]

    def _receivers(self) -> list[str]:
        otlp, kafka = self._settings.receivers.otlp.protocols, self._settings.receivers.kafka
        is_on = {
            "OTLP/gRPC": otlp.grpc.endpoint != "off",
            "OTLP/HTTP": otlp.http.endpoint != "off",
            "Kafka": bool(kafka.traces.topics or kafka.logs.topics),
        }
        return [name for name in is_on if is_on[name]]

    def _sdk_variables(self, addresses: Mapping[str, str]) -> list[str]:
        """What points an application on this machine at the receiver."""
        protocols = self._settings.receivers.otlp.protocols
        for key, protocol, tls in (
            ("http", "http/protobuf", protocols.http.tls),
            ("grpc", "grpc", protocols.grpc.tls),
        ):
            if address := addresses.get(key):
                address = re.sub(r"^(0\.0\.0\.0|\[::\]):", "localhost:", address)
                url = f"{'https' if tls else 'http'}://{address}"
                return [f"OTEL_EXPORTER_OTLP_ENDPOINT={url}", f"OTEL_EXPORTER_OTLP_PROTOCOL={protocol}"]
        return []

    def _destination(self, name: str, figures: Figures, problems: dict[str, str]) -> dict[str, Any]:
        error = self._diagnostics.last_errors().get(name)
        is_on_disk = not self._settings.service.kafka.brokers
        return {
            "name": name,
            "endpoint": self._settings.exporters[name].endpoint,
            "problem": problems.get(name),
            "dead": figures.of(metrics.DEAD_LETTERS if is_on_disk else metrics.EVENTS_DEAD, name),
            "last_error": error and {"text": error.text, "age": _age(error.time)},
            **{metric.name: figures.of(metric, name) for metric in _OF_DESTINATION},
        }


def _age(moment: float) -> float:
    return max(time.time() - moment, 0)


def _summary(entry: RecentCall) -> dict[str, Any]:
    call, failure = entry.call, entry.call.failure
    labels = {
        "agent": call.context.agent,
        "session": call.context.session_id,
        "vendor": call.vendor,
        "model": call.model,
        "outcome": str(failure.status or failure.type or "error") if failure else call.finish_reason,
    }
    return {
        "number": entry.number,
        "trace_id": call.trace_id,
        "span_id": call.span_id,
        "start_ms": call.start_ns // 1_000_000,
        "seconds": max(call.end_ns - call.start_ns, 0) / 1e9,
        "input_tokens": call.input_tokens,
        "output_tokens": call.output_tokens,
        "failed": failure is not None,
        **{name: text and text[:_MAX_LABEL] for name, text in labels.items()},
    }


def _readable(payload: Payload) -> dict[str, Any]:
    """Indented here, since a browser's parser would round long numbers."""
    try:
        return {"kind": payload.kind, "text": msgspec.json.format(payload.body).decode(), "cut": False}
    except (msgspec.DecodeError, RecursionError):
        text = payload.body.decode(errors="ignore")
        return {"kind": payload.kind, "text": text, "cut": len(payload.body) >= MAX_PAYLOAD_BYTES}
