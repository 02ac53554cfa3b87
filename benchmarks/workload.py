"""Makes the standard workload, and measures the baseline that throughput is compared with.

The workload is every recording whose traces are independent, repeated with new ids, each ten seconds
after the last, in requests of about 512 spans.
"""

import base64
import json
import re
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from hashlib import shake_128
from itertools import count, cycle, islice
from pathlib import Path
from typing import Any

import msgspec
from google.protobuf.json_format import MessageToDict, ParseDict
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest as Request
from opentelemetry.proto.common.v1.common_pb2 import AnyValue
from opentelemetry.proto.trace.v1.trace_pb2 import Span

from tests.support.translating import EPOCH, RECORDINGS, SECOND, read_case, translate

SPANS_IN_A_REQUEST = 512

_ID_FIELDS = ("traceId", "spanId", "parentSpanId")
# The part of a session's, a response's or a tool call's id that makes it unique.
# A capital may follow it, which is the tag of protobuf's next field.
_ID_IN_TEXT = re.compile(
    rb"((?<=sess-)7c41e9"
    rb"|(?:(?<=chatcmpl-)|(?<=resp_)|(?<=msg_)|(?<=call_)|(?<=fc_))"
    rb"(?:[0-9a-f]{12}|Fk29xQ7a|tool|answer|stream)(?![0-9a-z_])"
    rb"|(?<![0-9A-Za-z-])[0-9a-f]{12}(?![0-9a-z-])"  # Gemini's has no prefix
    rb"|[0-9a-f]{8}(?=(?:-[0-9a-f]{4}){3}-))"
)


class _Recording:
    def __init__(self, folder: Path) -> None:
        request = Request()
        for line in (folder / "traces.jsonl").read_bytes().splitlines():
            request.MergeFrom(ParseDict(json.loads(line, object_hook=_ids_in_base64), Request(), True))
        self.spans = len(spans_of(request))
        self.calls = len(json.loads((folder / "expected.json").read_bytes())["calls"])
        self._start = min(span.start_time_unix_nano for span in spans_of(request))
        self.duration = max(span.end_time_unix_nano for span in spans_of(request)) - self._start
        self._pieces = _ID_IN_TEXT.split(request.SerializeToString())

    def repetition(self, number: int, start: int) -> bytes:
        def new_id(old: bytes) -> bytes:  # of the same length, so that the encoding stays valid
            # Counted, since short random ids collide, and a reply with a used id is a cache hit.
            first = int.from_bytes(shake_128(old).digest(len(old)))
            return b"%0*x" % (len(old), (first + number) % 16 ** len(old))

        pieces = self._pieces.copy()
        pieces[1::2] = map(new_id, pieces[1::2])
        request = Request.FromString(b"".join(pieces))
        shift = start - self._start
        for span in spans_of(request):
            span.trace_id = span.trace_id[:11] + number.to_bytes(5)
            span.start_time_unix_nano += shift
            span.end_time_unix_nano += shift
            for event in span.events:
                event.time_unix_nano += shift
        return request.SerializeToString()


@cache
def _has_independent_traces(folder: Path) -> bool:
    """Return whether a recording needs no log records and reports no call in more than one trace.

    Kafka may give different traces to different replicas.
    """
    batch = read_case(folder)
    traces = defaultdict(list)
    for span in batch.spans:
        traces[span.trace_id].append(span)
    return not batch.logs and sum(_calls_in(*spans) for spans in traces.values()) == _calls_in(batch)


def _calls_in(*telemetry: object) -> int:
    return len(translate(*telemetry, content="none").calls)


class Workload:
    """A workload that repeats every recording `repetitions` times or, by default, endlessly."""

    def __init__(self, repetitions: int | None = None) -> None:
        folders = list(filter(_has_independent_traces, RECORDINGS))
        self._recordings = list(map(_Recording, folders))
        self._length = repetitions and repetitions * len(folders)
        self.spans = self.calls = 0  # in the requests that have been made

    def requests(self) -> Iterator[bytes]:
        """Yield OTLP requests in protobuf."""
        self.spans = self.calls = in_request = 0
        parts, start = [], EPOCH
        for number, recording in islice(zip(count(), cycle(self._recordings)), self._length):
            parts.append(recording.repetition(number, start))
            start += recording.duration + 10 * SECOND
            in_request += recording.spans
            self.spans += recording.spans
            self.calls += recording.calls
            if in_request >= SPANS_IN_A_REQUEST:
                yield b"".join(parts)
                parts, in_request = [], 0
        if parts:
            yield b"".join(parts)


def spans_of(request: Request) -> list[Span]:
    return [span for group in request.resource_spans for scope in group.scope_spans for span in scope.spans]


def framed(request: bytes) -> bytes:
    """Prefix the request with its length, as the Collector's file exporter does."""
    return len(request).to_bytes(4) + request


def as_json_line(request: bytes) -> bytes:
    document = MessageToDict(Request.FromString(request), use_integers_for_enums=True)
    for group in document["resourceSpans"]:
        for span in (span for scope in group["scopeSpans"] for span in scope["spans"]):
            span |= {key: base64.b64decode(span[key]).hex() for key in _ID_FIELDS if key in span}
    return msgspec.json.encode(document) + b"\n"


def baseline(requests: Iterable[bytes]) -> float:
    """Return the spans per CPU second of a loop that only decodes the attributes and writes them as JSON."""
    spans, started = 0, time.thread_time()
    for request in requests:
        for span in spans_of(Request.FromString(request)):
            attributes = {pair.key: _decoded(pair.value) for pair in span.attributes}
            ids = span.trace_id.hex(), span.span_id.hex()
            msgspec.json.encode([*ids, span.start_time_unix_nano, span.end_time_unix_nano, attributes])
            spans += 1
    return spans / (time.thread_time() - started)


def _decoded(value: AnyValue) -> Any:
    match field := value.WhichOneof("value"):
        case "string_value":
            text = value.string_value
            if not text.startswith(("[", "{")):
                return text
            try:
                return msgspec.json.decode(text)
            except msgspec.DecodeError:
                return text
        case "array_value":
            return list(map(_decoded, value.array_value.values))
        case "kvlist_value":
            return {pair.key: _decoded(pair.value) for pair in value.kvlist_value.values}
    return field and getattr(value, field)


def _ids_in_base64(node: dict[str, Any]) -> dict[str, Any]:
    for key in _ID_FIELDS:
        if key in node:
            node[key] = base64.b64encode(bytes.fromhex(node[key])).decode()
    return node
