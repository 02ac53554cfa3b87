"""These helpers run `serve`, and send it OTLP requests as an application's exporter does."""

import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import grpc
import httpx

from benchmarks.sinks import Sink
from tests.support.serving import Serve

Send = Callable[[bytes], object]


@contextmanager
def serving(sink: Sink, *arguments: str) -> Iterator[Serve]:
    """Run `serve` with its disk queue and masking, which are the defaults."""
    with (
        tempfile.TemporaryDirectory() as state,
        Serve("--to", sink.to, "--state-dir", state, *arguments) as serve,
    ):
        yield serve


@contextmanager
def client(protocol: str, address: str) -> Iterator[Send]:
    if protocol == "grpc":
        with grpc.insecure_channel(address) as channel:
            yield channel.unary_unary("/opentelemetry.proto.collector.trace.v1.TraceService/Export")
    else:
        with httpx.Client(headers={"Content-Type": "application/x-protobuf"}, timeout=60) as http:
            yield lambda request: http.post(f"http://{address}/v1/traces", content=request).raise_for_status()


def send_steadily(send: Send, requests: Iterable[bytes], interval: float) -> Iterator[float]:
    """Yield the seconds that each request took, counted from when it was due."""
    due = time.monotonic()
    for request in requests:
        due += interval
        time.sleep(max(due - time.monotonic(), 0))
        send(request)
        yield time.monotonic() - due
