"""Reads Grafana's download of a trace, and the replies of Tempo's API."""

import re

from spanferry.model.telemetry import Attributes, Span
from spanferry.sources.files.formats.otlp import OtlpFormat
from spanferry.sources.files.records import RawRecord

_DIGITS = {"traceId": 32, "spanId": 16, "parentSpanId": 16}
_HEX = re.compile("[0-9a-fA-F]+")  # never base64, which Tempo pads


class TempoFormat(OtlpFormat):
    """This format is OTLP under an older name, with the leading zeros of ids left out."""

    name = "tempo"
    signatures = ("batches", *OtlpFormat.signatures)

    def read_span(self, node: RawRecord, scope: str, resource: Attributes) -> Span:
        padded = {
            key: value.zfill(digits)
            for key, digits in _DIGITS.items()
            if isinstance(value := node.get(key), str) and _HEX.fullmatch(value)
        }
        return super().read_span(node | padded, scope, resource)
