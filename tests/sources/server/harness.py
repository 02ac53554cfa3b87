"""This harness has a receiver on its own thread, an intake that records, and raw clients."""

import asyncio
import json
import socket
import threading
from concurrent.futures import Future

import grpc
import httpx
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from spanferry.diagnostics.metrics import REQUESTS_REFUSED
from spanferry.diagnostics.registry import Diagnostics
from spanferry.settings.receivers import (
    GrpcListenerSettings,
    HttpListenerSettings,
    OtlpProtocols,
    OtlpReceiverSettings,
)
from spanferry.sources.server.receiver import Receiver

PROTOBUF = "application/x-protobuf"
JSON = "application/json"
EXPORT_TRACES = "/opentelemetry.proto.collector.trace.v1.TraceService/Export"
TIMEOUT = 60


class RecordingIntake:
    """This intake keeps every batch, and can delay its answers or fail."""

    def __init__(self):
        self.batches = []
        self.held = []
        self.holding = False
        self.failures = []

    def submit(self, batch):
        future = Future()
        if self.failures:
            future.set_exception(self.failures.pop(0))
            return future
        self.batches.append(batch)
        if self.holding:
            self.held.append(future)
        else:
            future.set_result(None)
        return future

    def release(self):
        self.holding = False
        while self.held:
            self.held.pop().set_result(None)

    @property
    def spans(self):
        return [span for batch in self.batches for span in batch.spans]

    @property
    def logs(self):
        return [record for batch in self.batches for record in batch.logs]


class RunningReceiver:
    """This is a receiver on an event loop of its own, with clients for both protocols."""

    def __init__(self, grpc_at="127.0.0.1:0", http_at="127.0.0.1:0", tls=None, intake=None, **settings):
        protocols = OtlpProtocols(
            grpc=GrpcListenerSettings(endpoint=grpc_at, tls=tls),
            http=HttpListenerSettings(endpoint=http_at, tls=tls),
        )
        self.intake, self.diagnostics = intake or RecordingIntake(), Diagnostics()
        self.receiver = Receiver(
            OtlpReceiverSettings(protocols=protocols, **settings), self.intake, self.diagnostics
        )
        self.addresses = self.receiver.addresses

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop)

    def __enter__(self):
        self.loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self.loop.run_forever)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.run(self.receiver.stop(0)).result(TIMEOUT)
        self.run(asyncio.sleep(0.01)).result(TIMEOUT)
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()

    def refused(self, *reason):
        return self.diagnostics.total(REQUESTS_REFUSED, *reason)

    def post(self, body, content_type=PROTOBUF, path="/v1/traces", method="POST", **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        headers |= {"content-type": content_type} if content_type else {}
        url = f"http://{self.addresses['http']}{path}"
        options = {"timeout": TIMEOUT, "trust_env": False, "verify": False}
        return httpx.request(method, url, content=body, headers=headers, **options)

    def channel(self, **options):
        return grpc.insecure_channel(self.addresses["grpc"], [("grpc.enable_http_proxy", 0)], **options)

    def call(self, body, method=EXPORT_TRACES, compression=None, timeout=TIMEOUT, **metadata):
        """Make a gRPC call, and return the reply's bytes or the error."""
        with self.channel(compression=compression) as channel:
            try:
                return channel.unary_unary(method)(body, timeout=timeout, metadata=list(metadata.items()))
            except grpc.RpcError as error:
                return error

    def connect(self, protocol="http"):
        host, _, port = self.addresses[protocol].rpartition(":")
        return socket.create_connection((host, int(port)), timeout=TIMEOUT)


def request_head(length, *more):
    lines = ["POST /v1/traces HTTP/1.1", "Host: here", f"Content-Type: {PROTOBUF}", *more]
    return "\r\n".join([*lines, f"Content-Length: {length}", "", ""]).encode()


def protobuf_body(*span_ids, name="chat", text=""):
    request = ExportTraceServiceRequest()
    spans = request.resource_spans.add().scope_spans.add().spans
    for span_id in span_ids or (b"\2" * 8,):
        span = spans.add(trace_id=b"\1" * 16, span_id=span_id, name=name)
        span.attributes.add(key="text").value.string_value = text
    return request.SerializeToString()


def json_body(*span_ids):
    spans = [{"traceId": "01" * 16, "spanId": span_id, "name": "chat"} for span_id in span_ids or ("02" * 8,)]
    return json.dumps({"resourceSpans": [{"scopeSpans": [{"spans": spans}]}]}).encode()
