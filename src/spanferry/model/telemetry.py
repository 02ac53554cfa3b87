"""What sources yield: OpenTelemetry's spans and log records, without their transport.

Ids are lower-case hex of the right length and never all zero. Times are nanoseconds since the epoch.
Attribute values are plain: str, bool, int, float, bytes, None, and sequences and mappings of those.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from enum import IntEnum
from typing import Any, Protocol

from msgspec import Struct

Attributes = Mapping[str, Any]

MS = 1_000_000  # nanoseconds

# The attribute that marks the exporter's snapshot of a span which has not ended. It is stored.
OPEN_SPAN = "spanferry.open"


class SpanKind(IntEnum):
    """A span's part in a request between processes, with OTLP's numbers."""

    INTERNAL = 1
    SERVER = 2
    CLIENT = 3
    PRODUCER = 4
    CONSUMER = 5


class SpanEvent(Struct, gc=False):
    """An event inside a span, such as an exception."""

    name: str
    time_ns: int
    attributes: Attributes


class Span(Struct, kw_only=True, gc=False):
    """An OpenTelemetry span, with its scope's name and its resource."""

    trace_id: str
    span_id: str
    parent_id: str | None = None
    name: str
    start_ns: int
    end_ns: int
    attributes: Attributes
    events: Sequence[SpanEvent] = ()
    failed: bool = False  # the status is ERROR
    succeeded: bool = False  # the status is OK, which an application sets on purpose
    status_message: str = ""
    dropped_attributes: int = 0
    remote_parent: bool = False  # the parent is known to be in another process
    kind: int = 0  # a `SpanKind`, or 0 if the source has none
    scope: str = ""
    resource: Attributes = {}  # spans of one resource share one object
    wire: bytes | None = None  # the span's own OTLP bytes, if it came as such, so storing it encodes nothing


class LogRecord(Struct, kw_only=True, gc=False):
    """An OpenTelemetry log record, with its scope's name and its resource."""

    trace_id: str | None = None
    span_id: str | None = None
    time_ns: int  # the record's own time, else when it was observed
    event_name: str = ""  # the field, else the `event.name` attribute
    body: Any = None
    attributes: Attributes = {}
    scope: str = ""
    resource: Attributes = {}


class Batch(Struct, gc=False):
    """The spans and log records of one request, one export, or one part of a file."""

    spans: list[Span] = []
    logs: list[LogRecord] = []


class Intake(Protocol):
    """The part of a running pipeline that a receiver hands its batches to."""

    def submit(self, batch: Batch) -> Future[None]:
        """Return at once. The future ends when the batch is safe, or with `UnavailableError`."""
