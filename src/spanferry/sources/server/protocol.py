"""Holds what OTLP specifies for both gRPC and HTTP: its signals, and each refusal's status."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from google.protobuf.message import Message
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import RetryInfo
from google.rpc.status_pb2 import Status
from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceResponse
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceResponse
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceResponse

from spanferry.otlp.decoding import Decoded
from spanferry.otlp.protobuf import decode_logs, decode_traces


class Signal(NamedTuple):
    """A signal is traces, logs or metrics, with where it is sent and how it is decoded and answered."""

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


class RefusalReason(Enum):
    """This is why a request is refused, as a metric label, an HTTP status and a gRPC code.

    Clients discard their data on 500, and many on 429, so all that may succeed later is 503.
    """

    MALFORMED = ("malformed", 400, code_pb2.INVALID_ARGUMENT)
    UNAUTHENTICATED = ("unauthenticated", 401, code_pb2.UNAUTHENTICATED)
    WRONG_PATH = ("wrong_path", 404, code_pb2.NOT_FOUND)
    WRONG_METHOD = ("wrong_method", 405, code_pb2.UNIMPLEMENTED)
    TOO_LARGE = ("too_large", 413, code_pb2.RESOURCE_EXHAUSTED)
    UNSUPPORTED = ("unsupported", 415, code_pb2.INVALID_ARGUMENT)
    INCOMPLETE = ("incomplete", 400, code_pb2.INVALID_ARGUMENT)
    SLOW = ("slow", 503, code_pb2.UNAVAILABLE)
    BUSY = ("busy", 503, code_pb2.UNAVAILABLE)
    UNAVAILABLE = ("unavailable", 503, code_pb2.UNAVAILABLE)
    INTERNAL = ("internal", 503, code_pb2.UNAVAILABLE)

    def __init__(self, label: str, http_status: int, grpc_code: int) -> None:
        self.label = label
        self.http_status = http_status
        self.grpc_code = grpc_code


class RefusedError(Exception):
    """This error is the refusal of a whole request. It has `retry_after` if a retry may succeed."""

    def __init__(self, reason: RefusalReason, message: str, retry_after: float = 1.0) -> None:
        super().__init__(message)
        self.reason = reason
        self.retry_after = retry_after if reason.grpc_code == code_pb2.UNAVAILABLE else None

    def status(self) -> Status:
        status = Status(code=self.reason.grpc_code, message=str(self).encode(errors="replace").decode())
        if self.retry_after is not None:
            retry = RetryInfo()
            retry.retry_delay.FromNanoseconds(int(self.retry_after * 1e9))
            status.details.add().Pack(retry)
        return status


def too_large(limit: int) -> RefusedError:
    return RefusedError(
        RefusalReason.TOO_LARGE,
        f"the request is over {limit} bytes: send smaller batches, or raise max_request_body_size",
    )
