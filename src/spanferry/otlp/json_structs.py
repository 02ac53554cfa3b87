"""These structs are OTLP/JSON as the specification spells it, which msgspec decodes directly.

Anything else fails to decode, unknown fields included, since one may be a known field in another spelling.
`json_repair` then builds the same structs, several times more slowly.
"""

from typing import Annotated

from msgspec import Meta, Raw, Struct

_Unsigned = Annotated[int, Meta(ge=0, le=2**63 - 1)]  # the largest bound that msgspec takes
_UNREAD = Raw(b"null")


class _Message(Struct, rename="camel", forbid_unknown_fields=True, frozen=True, gc=False):
    pass


class JsonValue(_Message, frozen=True):
    """A value is OTLP's `AnyValue`, which has one of its fields set, or none."""

    string_value: str | None = None
    int_value: int | str | None = None
    double_value: float | None = None
    bool_value: bool | None = None
    array_value: "JsonArray | None" = None
    kvlist_value: "JsonMap | None" = None
    bytes_value: bytes | None = None


class JsonPair(_Message, frozen=True):
    """A pair is one attribute, or one entry of a map."""

    key: str
    value: JsonValue = JsonValue()


class JsonArray(_Message, frozen=True):
    """An array is a value that holds a list of others."""

    values: tuple[JsonValue, ...] = ()


class JsonMap(_Message, frozen=True):
    """A map is a value that holds others under keys."""

    values: tuple[JsonPair, ...] = ()


class JsonStatus(_Message, frozen=True):
    """A status says how a span ended. Its code is a number or the name of one."""

    code: int | str = 0
    message: str = ""


class JsonEvent(_Message, frozen=True):
    """An event is something that happened during a span."""

    time_unix_nano: int | str = 0
    name: str = ""
    attributes: tuple[JsonPair, ...] = ()
    dropped_attributes_count: Raw = _UNREAD


class JsonSpan(_Message, frozen=True):
    """A span as it is written, before its ids and times are checked."""

    trace_id: str
    span_id: str
    trace_state: Raw = _UNREAD
    parent_span_id: str | None = None
    flags: _Unsigned = 0
    name: str = ""
    kind: int | str = 0
    start_time_unix_nano: int | str = 0
    end_time_unix_nano: int | str = 0
    attributes: tuple[JsonPair, ...] = ()
    dropped_attributes_count: _Unsigned = 0
    events: tuple[JsonEvent, ...] = ()
    dropped_events_count: Raw = _UNREAD
    links: Raw = _UNREAD
    dropped_links_count: Raw = _UNREAD
    status: JsonStatus = JsonStatus()


class JsonLogRecord(_Message, frozen=True):
    """A log record as it is written, before its ids and times are checked."""

    time_unix_nano: int | str = 0
    observed_time_unix_nano: int | str = 0
    severity_number: Raw = _UNREAD
    severity_text: Raw = _UNREAD
    body: JsonValue = JsonValue()
    attributes: tuple[JsonPair, ...] = ()
    dropped_attributes_count: Raw = _UNREAD
    flags: Raw = _UNREAD
    trace_id: str | None = None
    span_id: str | None = None
    event_name: str = ""


class JsonScope(Struct, frozen=True, gc=False):
    """A scope is the instrumentation that wrote some items. Its other fields are ignored."""

    name: str = ""


class JsonScopeSpans(_Message, frozen=True):
    """This group holds the spans of one scope."""

    scope: JsonScope = JsonScope()
    spans: tuple[JsonSpan | None, ...] = ()  # None for a malformed one
    schema_url: Raw = _UNREAD


class JsonScopeLogs(_Message, frozen=True):
    """This group holds the log records of one scope."""

    scope: JsonScope = JsonScope()
    log_records: tuple[JsonLogRecord | None, ...] = ()  # None for a malformed one
    schema_url: Raw = _UNREAD


class JsonResourceSpans(_Message, frozen=True):
    """This group holds the spans of one resource, which stays text so that it can be a cache key."""

    resource: Raw = _UNREAD
    scope_spans: tuple[JsonScopeSpans, ...] = ()
    schema_url: Raw = _UNREAD


class JsonResourceLogs(_Message, frozen=True):
    """This group holds the log records of one resource."""

    resource: Raw = _UNREAD
    scope_logs: tuple[JsonScopeLogs, ...] = ()
    schema_url: Raw = _UNREAD


class JsonRequest(_Message, frozen=True):
    """A request holds traces, logs or both."""

    resource_spans: tuple[JsonResourceSpans, ...] = ()
    resource_logs: tuple[JsonResourceLogs, ...] = ()
