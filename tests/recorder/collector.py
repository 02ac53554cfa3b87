"""Captures OTLP/HTTP on loopback, as OTLP/JSON. It shares no code with the receiver that it helps to test."""

import base64
import gzip
import json
from http.server import BaseHTTPRequestHandler

from google.protobuf.json_format import MessageToDict
from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from examples.scripted_model import LoopbackServer

_REQUESTS = {"traces": ExportTraceServiceRequest, "logs": ExportLogsServiceRequest}


def _with_hex_ids(node):
    for key in node.keys() & {"traceId", "spanId", "parentSpanId"}:
        node[key] = base64.b64decode(node[key]).hex()
    return node


def _decode(signal, body, content_type):
    if "json" in content_type:
        return json.loads(body)
    request = MessageToDict(_REQUESTS[signal].FromString(body), use_integers_for_enums=True)
    return json.loads(json.dumps(request), object_hook=_with_hex_ids)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = b"".join(self._chunks())
        if self.headers["Content-Encoding"] == "gzip":
            body = gzip.decompress(body)
        signal = self.path.rpartition("/")[2]
        if signal in _REQUESTS:
            self.server.exports[signal].append(_decode(signal, body, self.headers["Content-Type"]))
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def _chunks(self):
        if self.headers["Transfer-Encoding"] != "chunked":
            yield self.rfile.read(int(self.headers["Content-Length"]))
            return
        while size := int(self.rfile.readline(), 16):
            yield self.rfile.read(size)
            self.rfile.readline()
        self.rfile.readline()

    def log_message(self, *_):
        pass


class Collector(LoopbackServer):
    def __init__(self):
        super().__init__(_Handler)
        self.exports = {signal: [] for signal in _REQUESTS}
