"""Each way to refuse a request, in the words of both protocols."""

from enum import Enum

from google.rpc import code_pb2
from google.rpc.error_details_pb2 import RetryInfo
from google.rpc.status_pb2 import Status


class Reason(Enum):
    """Clients discard their data on 500, and many on 429, so all that may pass later is 503."""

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
    def __init__(self, reason: Reason, message: str, retry_after: float = 1.0) -> None:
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
        Reason.TOO_LARGE,
        f"the request is over {limit} bytes: send smaller batches, or raise max_request_body_size",
    )
