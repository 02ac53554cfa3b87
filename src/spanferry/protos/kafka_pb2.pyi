from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Envelope(_message.Message):
    __slots__ = ("format_version", "data", "parts", "part", "record_id", "expected_offset")
    FORMAT_VERSION_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    PART_FIELD_NUMBER: _ClassVar[int]
    RECORD_ID_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_OFFSET_FIELD_NUMBER: _ClassVar[int]
    format_version: int
    data: bytes
    parts: int
    part: int
    record_id: bytes
    expected_offset: int
    def __init__(self, format_version: _Optional[int] = ..., data: _Optional[bytes] = ..., parts: _Optional[int] = ..., part: _Optional[int] = ..., record_id: _Optional[bytes] = ..., expected_offset: _Optional[int] = ...) -> None: ...

class SpansRecord(_message.Message):
    __slots__ = ("trace_ids", "fragments")
    TRACE_IDS_FIELD_NUMBER: _ClassVar[int]
    FRAGMENTS_FIELD_NUMBER: _ClassVar[int]
    trace_ids: _containers.RepeatedScalarFieldContainer[str]
    fragments: _containers.RepeatedScalarFieldContainer[bytes]
    def __init__(self, trace_ids: _Optional[_Iterable[str]] = ..., fragments: _Optional[_Iterable[bytes]] = ...) -> None: ...

class CallsRecord(_message.Message):
    __slots__ = ("source_partition", "sequence", "steps", "completed_traces", "retried")
    SOURCE_PARTITION_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    COMPLETED_TRACES_FIELD_NUMBER: _ClassVar[int]
    RETRIED_FIELD_NUMBER: _ClassVar[int]
    source_partition: int
    sequence: int
    steps: _containers.RepeatedCompositeFieldContainer[StoredStep]
    completed_traces: _containers.RepeatedScalarFieldContainer[str]
    retried: _containers.RepeatedCompositeFieldContainer[QueuedPayloads]
    def __init__(self, source_partition: _Optional[int] = ..., sequence: _Optional[int] = ..., steps: _Optional[_Iterable[_Union[StoredStep, _Mapping]]] = ..., completed_traces: _Optional[_Iterable[str]] = ..., retried: _Optional[_Iterable[_Union[QueuedPayloads, _Mapping]]] = ...) -> None: ...

class StoredStep(_message.Message):
    __slots__ = ("session_id", "json")
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    JSON_FIELD_NUMBER: _ClassVar[int]
    session_id: str
    json: bytes
    def __init__(self, session_id: _Optional[str] = ..., json: _Optional[bytes] = ...) -> None: ...

class ChangelogRecord(_message.Message):
    __slots__ = ("snapshot", "entries", "input", "forwarded", "queued")
    SNAPSHOT_FIELD_NUMBER: _ClassVar[int]
    ENTRIES_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    FORWARDED_FIELD_NUMBER: _ClassVar[int]
    QUEUED_FIELD_NUMBER: _ClassVar[int]
    snapshot: bool
    entries: _containers.RepeatedCompositeFieldContainer[StateEntry]
    input: ReadPosition
    forwarded: _containers.RepeatedCompositeFieldContainer[ForwardedCalls]
    queued: _containers.RepeatedCompositeFieldContainer[QueuedPayloads]
    def __init__(self, snapshot: bool = ..., entries: _Optional[_Iterable[_Union[StateEntry, _Mapping]]] = ..., input: _Optional[_Union[ReadPosition, _Mapping]] = ..., forwarded: _Optional[_Iterable[_Union[ForwardedCalls, _Mapping]]] = ..., queued: _Optional[_Iterable[_Union[QueuedPayloads, _Mapping]]] = ...) -> None: ...

class StateEntry(_message.Message):
    __slots__ = ("kind", "key", "value")
    KIND_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    kind: str
    key: str
    value: bytes
    def __init__(self, kind: _Optional[str] = ..., key: _Optional[str] = ..., value: _Optional[bytes] = ...) -> None: ...

class ReadPosition(_message.Message):
    __slots__ = ("resume_at", "read_up_to")
    RESUME_AT_FIELD_NUMBER: _ClassVar[int]
    READ_UP_TO_FIELD_NUMBER: _ClassVar[int]
    resume_at: int
    read_up_to: int
    def __init__(self, resume_at: _Optional[int] = ..., read_up_to: _Optional[int] = ...) -> None: ...

class ForwardedCalls(_message.Message):
    __slots__ = ("partition", "record")
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    RECORD_FIELD_NUMBER: _ClassVar[int]
    partition: int
    record: bytes
    def __init__(self, partition: _Optional[int] = ..., record: _Optional[bytes] = ...) -> None: ...

class QueuedPayloads(_message.Message):
    __slots__ = ("destination", "chunk", "total")
    DESTINATION_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    destination: str
    chunk: bytes
    total: PayloadTotal
    def __init__(self, destination: _Optional[str] = ..., chunk: _Optional[bytes] = ..., total: _Optional[_Union[PayloadTotal, _Mapping]] = ...) -> None: ...

class PayloadTotal(_message.Message):
    __slots__ = ("count", "bytes")
    COUNT_FIELD_NUMBER: _ClassVar[int]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    count: int
    bytes: int
    def __init__(self, count: _Optional[int] = ..., bytes: _Optional[int] = ...) -> None: ...

class ProgressRecord(_message.Message):
    __slots__ = ("destination", "events", "unacked", "total_read", "epoch")
    DESTINATION_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    UNACKED_FIELD_NUMBER: _ClassVar[int]
    TOTAL_READ_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    destination: str
    events: ReadPosition
    unacked: _containers.RepeatedCompositeFieldContainer[UnackedPayloads]
    total_read: PayloadTotal
    epoch: int
    def __init__(self, destination: _Optional[str] = ..., events: _Optional[_Union[ReadPosition, _Mapping]] = ..., unacked: _Optional[_Iterable[_Union[UnackedPayloads, _Mapping]]] = ..., total_read: _Optional[_Union[PayloadTotal, _Mapping]] = ..., epoch: _Optional[int] = ...) -> None: ...

class UnackedPayloads(_message.Message):
    __slots__ = ("offset", "indexes")
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    INDEXES_FIELD_NUMBER: _ClassVar[int]
    offset: int
    indexes: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, offset: _Optional[int] = ..., indexes: _Optional[_Iterable[int]] = ...) -> None: ...
