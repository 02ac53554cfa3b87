from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Envelope(_message.Message):
    __slots__ = ("format_version", "data", "parts", "part", "whole", "expected_offset")
    FORMAT_VERSION_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    PART_FIELD_NUMBER: _ClassVar[int]
    WHOLE_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_OFFSET_FIELD_NUMBER: _ClassVar[int]
    format_version: int
    data: bytes
    parts: int
    part: int
    whole: bytes
    expected_offset: int
    def __init__(self, format_version: _Optional[int] = ..., data: _Optional[bytes] = ..., parts: _Optional[int] = ..., part: _Optional[int] = ..., whole: _Optional[bytes] = ..., expected_offset: _Optional[int] = ...) -> None: ...

class Spans(_message.Message):
    __slots__ = ("trace_ids", "fragments")
    TRACE_IDS_FIELD_NUMBER: _ClassVar[int]
    FRAGMENTS_FIELD_NUMBER: _ClassVar[int]
    trace_ids: _containers.RepeatedScalarFieldContainer[str]
    fragments: _containers.RepeatedScalarFieldContainer[bytes]
    def __init__(self, trace_ids: _Optional[_Iterable[str]] = ..., fragments: _Optional[_Iterable[bytes]] = ...) -> None: ...

class Calls(_message.Message):
    __slots__ = ("source", "sequence", "steps", "complete_traces", "retried")
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    COMPLETE_TRACES_FIELD_NUMBER: _ClassVar[int]
    RETRIED_FIELD_NUMBER: _ClassVar[int]
    source: int
    sequence: int
    steps: _containers.RepeatedCompositeFieldContainer[Step]
    complete_traces: _containers.RepeatedScalarFieldContainer[str]
    retried: _containers.RepeatedCompositeFieldContainer[Shipment]
    def __init__(self, source: _Optional[int] = ..., sequence: _Optional[int] = ..., steps: _Optional[_Iterable[_Union[Step, _Mapping]]] = ..., complete_traces: _Optional[_Iterable[str]] = ..., retried: _Optional[_Iterable[_Union[Shipment, _Mapping]]] = ...) -> None: ...

class Step(_message.Message):
    __slots__ = ("session_id", "json")
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    JSON_FIELD_NUMBER: _ClassVar[int]
    session_id: str
    json: bytes
    def __init__(self, session_id: _Optional[str] = ..., json: _Optional[bytes] = ...) -> None: ...

class Entry(_message.Message):
    __slots__ = ("snapshot", "notes", "input", "parcels", "shipments")
    SNAPSHOT_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    PARCELS_FIELD_NUMBER: _ClassVar[int]
    SHIPMENTS_FIELD_NUMBER: _ClassVar[int]
    snapshot: bool
    notes: _containers.RepeatedCompositeFieldContainer[Note]
    input: Position
    parcels: _containers.RepeatedCompositeFieldContainer[Parcel]
    shipments: _containers.RepeatedCompositeFieldContainer[Shipment]
    def __init__(self, snapshot: bool = ..., notes: _Optional[_Iterable[_Union[Note, _Mapping]]] = ..., input: _Optional[_Union[Position, _Mapping]] = ..., parcels: _Optional[_Iterable[_Union[Parcel, _Mapping]]] = ..., shipments: _Optional[_Iterable[_Union[Shipment, _Mapping]]] = ...) -> None: ...

class Note(_message.Message):
    __slots__ = ("kind", "key", "value")
    KIND_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    kind: str
    key: str
    value: bytes
    def __init__(self, kind: _Optional[str] = ..., key: _Optional[str] = ..., value: _Optional[bytes] = ...) -> None: ...

class Position(_message.Message):
    __slots__ = ("resume", "through")
    RESUME_FIELD_NUMBER: _ClassVar[int]
    THROUGH_FIELD_NUMBER: _ClassVar[int]
    resume: int
    through: int
    def __init__(self, resume: _Optional[int] = ..., through: _Optional[int] = ...) -> None: ...

class Parcel(_message.Message):
    __slots__ = ("partition", "calls")
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    CALLS_FIELD_NUMBER: _ClassVar[int]
    partition: int
    calls: bytes
    def __init__(self, partition: _Optional[int] = ..., calls: _Optional[bytes] = ...) -> None: ...

class Shipment(_message.Message):
    __slots__ = ("destination", "payloads", "total")
    DESTINATION_FIELD_NUMBER: _ClassVar[int]
    PAYLOADS_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    destination: str
    payloads: bytes
    total: Tally
    def __init__(self, destination: _Optional[str] = ..., payloads: _Optional[bytes] = ..., total: _Optional[_Union[Tally, _Mapping]] = ...) -> None: ...

class Tally(_message.Message):
    __slots__ = ("count", "bytes")
    COUNT_FIELD_NUMBER: _ClassVar[int]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    count: int
    bytes: int
    def __init__(self, count: _Optional[int] = ..., bytes: _Optional[int] = ...) -> None: ...

class Progress(_message.Message):
    __slots__ = ("destination", "events", "unsettled", "read", "term")
    DESTINATION_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    UNSETTLED_FIELD_NUMBER: _ClassVar[int]
    READ_FIELD_NUMBER: _ClassVar[int]
    TERM_FIELD_NUMBER: _ClassVar[int]
    destination: str
    events: Position
    unsettled: _containers.RepeatedCompositeFieldContainer[Unsettled]
    read: Tally
    term: int
    def __init__(self, destination: _Optional[str] = ..., events: _Optional[_Union[Position, _Mapping]] = ..., unsettled: _Optional[_Iterable[_Union[Unsettled, _Mapping]]] = ..., read: _Optional[_Union[Tally, _Mapping]] = ..., term: _Optional[int] = ...) -> None: ...

class Unsettled(_message.Message):
    __slots__ = ("offset", "indexes")
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    INDEXES_FIELD_NUMBER: _ClassVar[int]
    offset: int
    indexes: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, offset: _Optional[int] = ..., indexes: _Optional[_Iterable[int]] = ...) -> None: ...
