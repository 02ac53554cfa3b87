"""Reads the SDK's spans and log records into the model."""

import os
import platform
import socket
from collections.abc import Mapping
from functools import cache
from typing import Any

from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import ReadableSpan
from opentelemetry.trace import SpanKind, StatusCode

from spanferry.model.telemetry import OPEN_SPAN, Attributes, LogRecord, Span, SpanEvent

_MAX_RESOURCES = 64
_ARCHITECTURES = {"x86_64": "amd64", "aarch64": "arm64", "i386": "x86", "i686": "x86"}


def is_genai_record(emitted: Any) -> bool:
    try:
        return _event_name(emitted.log_record).startswith("gen_ai.")
    except Exception:  # this runs inside the application's own call to its logger
        return False


class SdkReader:
    """This reader copies the SDK's objects into the model, converting each resource only once."""

    def __init__(self) -> None:
        # Each entry holds its resource, so that no other object can take that id.
        self._resources: dict[int, tuple[Attributes, Resource]] = {}

    def span(self, span: ReadableSpan) -> Span:
        context, parent, status, scope = span.context, span.parent, span.status, span.instrumentation_scope
        start_ns, code, events = span.start_time or 0, status.status_code, span.events
        return Span(
            trace_id=context.trace_id.to_bytes(16).hex(),
            span_id=context.span_id.to_bytes(8).hex(),
            parent_id=parent.span_id.to_bytes(8).hex() if parent and parent.span_id else None,
            name=str(span.name),
            start_ns=int(start_ns),
            end_ns=int(span.end_time or start_ns),
            attributes=_copy(span.attributes),
            events=[SpanEvent(str(e.name), int(e.timestamp), _copy(e.attributes)) for e in events]
            if events
            else (),
            failed=code is StatusCode.ERROR,
            succeeded=code is StatusCode.OK,
            status_message=status.description or "",
            dropped_attributes=span.dropped_attributes,
            remote_parent=parent is not None and parent.is_remote,
            kind=span.kind.value + 1 if isinstance(span.kind, SpanKind) else 0,  # the API counts from 0
            scope=scope.name or "" if scope else "",
            resource=self._resource(span.resource),
        )

    def open_span(self, span: ReadableSpan) -> Span:
        """Return a snapshot of a span that has not ended, for the context that its children inherit."""
        read = self.span(span)
        read.attributes, read.events, read.end_ns = {**read.attributes, OPEN_SPAN: True}, (), read.start_ns
        return read

    def log_record(self, emitted: Any) -> LogRecord:
        record, scope = emitted.log_record, emitted.instrumentation_scope
        # The resource moved from the record to its wrapper in SDK 1.39.
        resource = getattr(emitted, "resource", None) or record.resource
        return LogRecord(
            trace_id=record.trace_id.to_bytes(16).hex() if record.trace_id else None,
            span_id=record.span_id.to_bytes(8).hex() if record.span_id else None,
            time_ns=int(record.timestamp or record.observed_timestamp or 0),
            event_name=_event_name(record),
            body=record.body,
            attributes=_copy(record.attributes),
            scope=scope.name or "" if scope else "",
            resource=self._resource(resource),
        )

    def _resource(self, resource: Resource) -> Attributes:
        entry = self._resources.get(id(resource))
        if entry is None:
            if len(self._resources) >= _MAX_RESOURCES:
                self._resources = {}
            entry = self._resources[id(resource)] = (_with_own_host(_copy(resource.attributes)), resource)
        return entry[0]


def _event_name(record: Any) -> str:
    return str(getattr(record, "event_name", None) or (record.attributes or {}).get("event.name") or "")


def _copy(attributes: Any) -> Attributes:
    # The SDK's mappings are written in Python, and their own `copy` is ten times as fast as `dict`.
    try:
        copied: Attributes = attributes.copy()
    except AttributeError:
        return dict(attributes or {})
    return copied


def _with_own_host(resource: Attributes) -> Attributes:
    attributes = {**_own_host(), **resource}
    if "os.type" in resource and "os.name" not in resource:
        del attributes["os.name"]  # it would hide what the resource says
    return attributes


@cache
def _own_host() -> Mapping[str, Any]:
    machine = platform.machine().lower()
    return {
        "host.name": socket.gethostname(),
        "host.arch": _ARCHITECTURES.get(machine, machine),
        "host.cpu.count": os.cpu_count(),
        "os.name": platform.system(),
        "os.version": platform.release(),
        "process.runtime.name": platform.python_implementation(),
        "process.runtime.version": platform.python_version(),
    }
