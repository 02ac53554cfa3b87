"""What sources yield: OpenTelemetry's spans and log records, without their transport.

Ids are lower-case hex of the right length and never all zero. Times are nanoseconds since the epoch.
Attribute values are plain: str, bool, int, float, bytes, None, and sequences and mappings of those.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from typing import Any, Protocol

from msgspec import Struct

Attributes = Mapping[str, Any]


class SpanEvent(Struct, gc=False):
    name: str
    time_ns: int
    attributes: Attributes


class Span(Struct, kw_only=True, gc=False):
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
    scope: str = ""
    resource: Attributes = {}  # spans of one resource share one object
    wire: bytes | None = None  # the span's own OTLP bytes, if it came as such, so storing it encodes nothing


class LogRecord(Struct, kw_only=True, gc=False):
    trace_id: str | None = None
    span_id: str | None = None
    time_ns: int  # the record's own time, else when it was observed
    event_name: str = ""  # the field, else the `event.name` attribute
    body: Any = None
    attributes: Attributes = {}
    scope: str = ""
    resource: Attributes = {}


class Batch(Struct, gc=False):
    """One request, one export, or one stretch of a file."""

    spans: list[Span] = []
    logs: list[LogRecord] = []


class Intake(Protocol):
    """Where a live source hands its batches."""

    def submit(self, batch: Batch) -> Future[None]:
        """Return at once. The future ends when the batch is safe, or with `UnavailableError`."""
