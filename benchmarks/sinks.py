"""Provides a destination that only counts, so that it never limits a benchmark."""

import gzip

from benchmarks.workload import Request as OtlpRequest
from benchmarks.workload import spans_of
from tests.support.stand_ins_http import Request, StandIn

CALL_MARK = b'"name":"llm.call.start"'


class Sink(StandIn):
    """A mock server that counts the Local Server's events, and the spans that others send by OTLP."""

    def __init__(self) -> None:
        super().__init__(record=False)
        self.calls = self.spans = 0

    @property
    def to(self) -> str:
        return f"cylestio-local={self.url}"

    def handle(self, request: Request) -> tuple[int, object]:
        if request.path == "/v1/traces":
            is_gzipped = request.headers.get("content-encoding") == "gzip"
            spans = len(
                spans_of(
                    OtlpRequest.FromString(gzip.decompress(request.body) if is_gzipped else request.body)
                )
            )
            with self._lock:
                self.spans += spans
            return 200, b""
        if request.method == "GET":
            return 200, []
        events, calls = request.body.count(b'{"schema_version":'), request.body.count(CALL_MARK)
        with self._lock:
            self.calls += calls
        return 201, {"success": True, "total": events, "processed": events, "failed": 0, "details": None}
