"""OTLP's three signals: where each is sent, and how it is read and answered."""

from collections.abc import Callable
from typing import NamedTuple

from google.protobuf.message import Message
from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceResponse
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceResponse
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceResponse

from spanferry.otlp.decoded import Decoded
from spanferry.otlp.protobuf import decode_logs, decode_traces


class Signal(NamedTuple):
    http_path: str
    grpc_service: str
    decode_protobuf: Callable[[bytes], Decoded] | None  # None: accepted, and dropped unread
    response: Callable[..., Message]
    rejected_field: str


TRACES = Signal(
    "/v1/traces",
    "opentelemetry.proto.collector.trace.v1.TraceService",
    decode_traces,
    ExportTraceServiceResponse,
    "rejected_spans",
)
LOGS = Signal(
    "/v1/logs",
    "opentelemetry.proto.collector.logs.v1.LogsService",
    decode_logs,
    ExportLogsServiceResponse,
    "rejected_log_records",
)
METRICS = Signal(
    "/v1/metrics",
    "opentelemetry.proto.collector.metrics.v1.MetricsService",
    None,
    ExportMetricsServiceResponse,
    "rejected_data_points",
)
SIGNALS = (TRACES, LOGS, METRICS)
