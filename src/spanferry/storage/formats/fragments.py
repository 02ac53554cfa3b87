"""The stored form of buffered spans, on disk and in Kafka.

A fragment is one record, with the spans and log records of one trace that came in one batch.
It is not masked.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from google.protobuf.message import DecodeError
from msgspec.structs import replace

from spanferry.errors import InputError, StateError
from spanferry.model.telemetry import Attributes, Batch, LogRecord, Span
from spanferry.otlp.encoding import encode_log_record, encode_resource, encode_span
from spanferry.otlp.fields import valid_text
from spanferry.otlp.protobuf import read_groups
from spanferry.protos.fragment_pb2 import Fragment
from spanferry.storage.formats.versions import FRAGMENT_VERSION
from spanferry.translation.dialects.parser import SpanParser

Fragments = list[tuple[str, bytes]]  # each with its trace's id
Trim = Callable[[Attributes], Attributes]


def fragments_to_store(batch: Batch, parser: SpanParser) -> Fragments:
    """Return each trace's id and fragment, with only what the parser will use of resources and logs.

    The application's other logs are never stored. A log record goes under the trace that it is buffered with.
    """
    read = ((record, parser.parse_log(record)) for record in batch.logs)
    logs = [replace(record, trace_id=parsed.trace_id) for record, parsed in read if parsed]
    return split_by_trace(Batch(batch.spans, logs), parser.trim_resource)


def split_by_trace(batch: Batch, trim: Trim = dict) -> Fragments:
    """Return each trace's id and fragment. Log records that belong to no trace go under "".

    Every fragment has its own copy of a resource, so `trim` should keep only what will be read of one.
    """
    traces: defaultdict[str, Batch] = defaultdict(Batch)
    for span in batch.spans:
        traces[span.trace_id].spans.append(span)
    for record in batch.logs:
        traces[record.trace_id or ""].logs.append(record)

    resources: dict[int, bytes] = {}  # by identity, which lasts as long as the batch
    records = []
    for trace_id, trace in traces.items():
        fragment = Fragment(format_version=FRAGMENT_VERSION)
        _add_groups(fragment.resource_spans, trace.spans, resources, trim)
        if trace.logs:
            _add_groups(fragment.resource_logs, trace.logs, resources, trim)
        records.append((trace_id, fragment.SerializeToString()))
    return records


def read_fragment(record: bytes) -> Batch:
    try:
        fragment = Fragment.FromString(record)
    except DecodeError:
        raise InputError("a stored trace fragment is damaged: it cannot be parsed") from None
    if fragment.format_version > FRAGMENT_VERSION:
        raise StateError(
            f"a stored trace fragment has format {fragment.format_version}, and this version of spanferry "
            f"reads up to {FRAGMENT_VERSION}: upgrade spanferry"
        )
    if not fragment.format_version:
        raise InputError("a stored trace fragment is damaged: it has no format version")
    decoded = read_groups(fragment.resource_spans, fragment.resource_logs)
    if decoded.rejected:
        raise InputError("a stored trace fragment is damaged: a span or log record in it cannot be read")
    return decoded.batch


def _add_groups(
    groups: Any, items: Iterable[Span | LogRecord], resources: dict[int, bytes], trim: Trim
) -> None:
    """Group the items by resource and scope. Only neighbours share a group, to keep the order of arrival."""
    resource: Attributes | None = None
    scope: str | None = None
    for item in items:
        if item.resource is not resource:
            resource, scope = item.resource, None
            if id(resource) not in resources:
                resources[id(resource)] = encode_resource(trim(resource))
            group = groups.add(resource=resources[id(resource)])
        if item.scope != scope:
            scope = item.scope
            scoped = group.scopes.add()
            scoped.scope.name = valid_text(scope).encode()
            append = scoped.items.append
        append((item.wire or encode_span(item)) if isinstance(item, Span) else encode_log_record(item))
