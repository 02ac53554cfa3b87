"""Grafana's download of a trace, and Tempo's API: OTLP under an older name, with leading zeros left out."""

import re

from spanferry.model.telemetry import Attributes, Span
from spanferry.sources.files.formats.otlp import Otlp
from spanferry.sources.files.records import Record

_DIGITS = {"traceId": 32, "spanId": 16, "parentSpanId": 16}
_HEX = re.compile("[0-9a-fA-F]+")  # never base64, which Tempo pads


class Tempo(Otlp):
    name = "tempo"
    signatures = ("batches", *Otlp.signatures)

    def read_span(self, node: Record, scope: str, resource: Attributes) -> Span:
        padded = {
            key: value.zfill(digits)
            for key, digits in _DIGITS.items()
            if isinstance(value := node.get(key), str) and _HEX.fullmatch(value)
        }
        return super().read_span(node | padded, scope, resource)
