"""Builds the status page: its HTML document, and the JSON that only the page's script reads."""

import re
import time
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from importlib.metadata import version
from importlib.resources import files
from typing import Any, NamedTuple

import msgspec

from spanferry.admin.history import MetricsHistory, MetricsSnapshot
from spanferry.admin.recent_calls import MAX_PAYLOAD_BYTES, RecentCall, RecentCalls
from spanferry.diagnostics import metrics
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.payloads import Payload
from spanferry.settings.schema import Settings

_SCRIPTS = ("elements.js", "formats.js", "flow.js", "charts.js", "destinations.js", "calls.js", "refresh.js")
_MAX_LABEL_LENGTH = 200
_TOTALS = (
    *(metrics.SPANS_ACCEPTED, metrics.SPANS_REFUSED, metrics.REQUESTS_REFUSED, metrics.LOGS_ACCEPTED),
    *(metrics.SPANS_WAITING, metrics.SPANS_SKIPPED, metrics.CALLS, metrics.CALLS_FROM_LOGS),
    *(metrics.TOOL_RUNS, metrics.SESSIONS_OPENED, metrics.SESSIONS_OPEN),
)
_BY_LABEL = (
    *(metrics.SPANS_ACCEPTED, metrics.SPANS_REFUSED, metrics.REQUESTS_REFUSED, metrics.SPANS_SKIPPED),
    *(metrics.CALLS, metrics.CONSUMER_LAG),
)
_PER_DESTINATION = (
    *(metrics.EVENTS_SENT, metrics.EVENTS_IGNORED, metrics.EVENTS_RETRIED, metrics.EVENTS_DEAD),
    *(metrics.EVENTS_DROPPED, metrics.QUEUE_SIZE, metrics.QUEUE_BYTES, metrics.QUEUE_OLDEST_AGE),
)


class PageDocument(NamedTuple):
    """The status page as one HTML document, which loads no other file."""

    html: str
    policy: str  # a Content-Security-Policy under which only the page's own script and style run


def build_document() -> PageDocument:
    """Inline the style sheet and the scripts under `page/` into its HTML."""
    style = _read_page_file("style.css")
    script = "\n".join(['"use strict";', *map(_read_page_file, _SCRIPTS)])
    html = _read_page_file("index.html").replace("<style></style>", f"<style>{style}</style>")
    policy = (
        f"default-src 'none'; script-src {_csp_hash(script)}; style-src {_csp_hash(style)}; "
        "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return PageDocument(html.replace("<script></script>", f"<script>{script}</script>"), policy)


class StatusView:
    """A read-only view of the running service, as JSON values for the status page."""

    def __init__(
        self, settings: Settings, diagnostics: Diagnostics, recent: RecentCalls, history: MetricsHistory
    ) -> None:
        self._settings = settings
        self._diagnostics = diagnostics
        self._recent = recent
        self._history = history
        self._version = version("spanferry")

    def overview(self, ready: bool, addresses: Mapping[str, str]) -> dict[str, Any]:
        snapshot = MetricsSnapshot(self._diagnostics)
        problems = self._diagnostics.problems()
        hint_times = self._diagnostics.hint_times()
        return {
            "version": self._version,
            "ready": ready,
            "uptime": self._history.uptime,
            "content": self._settings.processors.privacy.content,
            "receivers": self._receivers(),
            "sdk_variables": self._sdk_variables(addresses),
            "totals": {metric.name: snapshot.total(metric) for metric in _TOTALS},
            "ranked": {metric.name: snapshot.ranked(metric) for metric in _BY_LABEL},
            "destinations": [
                self._destination(name, snapshot, problems) for name in self._settings.exporters
            ],
            "problems": [item for item in problems.items() if item[0] not in self._settings.exporters],
            "hints": [{"text": text, "age": _age(at)} for text, at in reversed(hint_times.items())],
            "history": [sample._asdict() for sample in self._history.samples()],
            "calls": [_call_summary(entry) for entry in self._recent.latest()],
        }

    def payloads(self, number: int) -> list[dict[str, Any]] | None:
        """Return the payloads of a recent call, or None if later calls have evicted it."""
        entry = next((entry for entry in self._recent.latest() if entry.number == number), None)
        if entry is None:
            return None
        return [
            {"destination": name, **_format_payload(payload)}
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
        """Return the environment variables that point an application on this machine at the receiver."""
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

    def _destination(self, name: str, snapshot: MetricsSnapshot, problems: dict[str, str]) -> dict[str, Any]:
        error = self._diagnostics.last_errors().get(name)
        is_on_disk = not self._settings.service.kafka.brokers
        return {
            "name": name,
            "endpoint": self._settings.exporters[name].endpoint,
            "problem": problems.get(name),
            "dead": snapshot.value(metrics.DEAD_LETTERS if is_on_disk else metrics.EVENTS_DEAD, name),
            "last_error": error and {"text": error.text, "age": _age(error.time)},
            **{metric.name: snapshot.value(metric, name) for metric in _PER_DESTINATION},
        }


def _age(timestamp: float) -> float:
    return max(time.time() - timestamp, 0)


def _call_summary(entry: RecentCall) -> dict[str, Any]:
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
        **{name: text and text[:_MAX_LABEL_LENGTH] for name, text in labels.items()},
    }


def _format_payload(payload: Payload) -> dict[str, Any]:
    """Indent the payload's JSON here, because a browser's parser would round long numbers."""
    try:
        return {"kind": payload.kind, "text": msgspec.json.format(payload.body).decode(), "cut": False}
    except (msgspec.DecodeError, RecursionError):
        text = payload.body.decode(errors="ignore")
        return {"kind": payload.kind, "text": text, "cut": len(payload.body) >= MAX_PAYLOAD_BYTES}


def _read_page_file(name: str) -> str:
    return (files("spanferry.admin") / "page" / name).read_text(encoding="utf-8")


def _csp_hash(source: str) -> str:
    return f"'sha256-{b64encode(sha256(source.encode()).digest()).decode()}'"
