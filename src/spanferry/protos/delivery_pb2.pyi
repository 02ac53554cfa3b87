from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PayloadChunk(_message.Message):
    __slots__ = ("format_version", "bodies", "ordering_keys", "orderings", "steps", "kinds", "maybe_sent")
    FORMAT_VERSION_FIELD_NUMBER: _ClassVar[int]
    BODIES_FIELD_NUMBER: _ClassVar[int]
    ORDERING_KEYS_FIELD_NUMBER: _ClassVar[int]
    ORDERINGS_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    KINDS_FIELD_NUMBER: _ClassVar[int]
    MAYBE_SENT_FIELD_NUMBER: _ClassVar[int]
    format_version: int
    bodies: _containers.RepeatedScalarFieldContainer[bytes]
    ordering_keys: _containers.RepeatedScalarFieldContainer[str]
    orderings: _containers.RepeatedScalarFieldContainer[int]
    steps: _containers.RepeatedScalarFieldContainer[str]
    kinds: _containers.RepeatedScalarFieldContainer[str]
    maybe_sent: bool
    def __init__(self, format_version: _Optional[int] = ..., bodies: _Optional[_Iterable[bytes]] = ..., ordering_keys: _Optional[_Iterable[str]] = ..., orderings: _Optional[_Iterable[int]] = ..., steps: _Optional[_Iterable[str]] = ..., kinds: _Optional[_Iterable[str]] = ..., maybe_sent: bool = ...) -> None: ...

class DeadLetter(_message.Message):
    __slots__ = ("format_version", "payload", "reason", "failed_at")
    FORMAT_VERSION_FIELD_NUMBER: _ClassVar[int]
    PAYLOAD_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    FAILED_AT_FIELD_NUMBER: _ClassVar[int]
    format_version: int
    payload: PayloadChunk
    reason: str
    failed_at: float
    def __init__(self, format_version: _Optional[int] = ..., payload: _Optional[_Union[PayloadChunk, _Mapping]] = ..., reason: _Optional[str] = ..., failed_at: _Optional[float] = ...) -> None: ...
