from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class TraceMemory(_message.Message):
    __slots__ = ("format_version", "trace_id", "rooted", "session_id", "user_id", "agent", "span_ids", "prints", "leads")
    FORMAT_VERSION_FIELD_NUMBER: _ClassVar[int]
    TRACE_ID_FIELD_NUMBER: _ClassVar[int]
    ROOTED_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    USER_ID_FIELD_NUMBER: _ClassVar[int]
    AGENT_FIELD_NUMBER: _ClassVar[int]
    SPAN_IDS_FIELD_NUMBER: _ClassVar[int]
    PRINTS_FIELD_NUMBER: _ClassVar[int]
    LEADS_FIELD_NUMBER: _ClassVar[int]
    format_version: int
    trace_id: str
    rooted: bool
    session_id: str
    user_id: str
    agent: str
    span_ids: _containers.RepeatedScalarFieldContainer[str]
    prints: _containers.RepeatedCompositeFieldContainer[CallPrint]
    leads: _containers.RepeatedCompositeFieldContainer[ToolLead]
    def __init__(self, format_version: _Optional[int] = ..., trace_id: _Optional[str] = ..., rooted: bool = ..., session_id: _Optional[str] = ..., user_id: _Optional[str] = ..., agent: _Optional[str] = ..., span_ids: _Optional[_Iterable[str]] = ..., prints: _Optional[_Iterable[_Union[CallPrint, _Mapping]]] = ..., leads: _Optional[_Iterable[_Union[ToolLead, _Mapping]]] = ...) -> None: ...

class CallPrint(_message.Message):
    __slots__ = ("span_id", "anchor_id", "instrument", "service", "extent", "start_ns", "end_ns", "embedding", "failed", "model", "response_id", "question", "answer", "input_tokens", "output_tokens", "witnessed_by")
    SPAN_ID_FIELD_NUMBER: _ClassVar[int]
    ANCHOR_ID_FIELD_NUMBER: _ClassVar[int]
    INSTRUMENT_FIELD_NUMBER: _ClassVar[int]
    SERVICE_FIELD_NUMBER: _ClassVar[int]
    EXTENT_FIELD_NUMBER: _ClassVar[int]
    START_NS_FIELD_NUMBER: _ClassVar[int]
    END_NS_FIELD_NUMBER: _ClassVar[int]
    EMBEDDING_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    RESPONSE_ID_FIELD_NUMBER: _ClassVar[int]
    QUESTION_FIELD_NUMBER: _ClassVar[int]
    ANSWER_FIELD_NUMBER: _ClassVar[int]
    INPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    WITNESSED_BY_FIELD_NUMBER: _ClassVar[int]
    span_id: str
    anchor_id: str
    instrument: str
    service: str
    extent: int
    start_ns: int
    end_ns: int
    embedding: bool
    failed: bool
    model: str
    response_id: str
    question: int
    answer: int
    input_tokens: int
    output_tokens: int
    witnessed_by: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, span_id: _Optional[str] = ..., anchor_id: _Optional[str] = ..., instrument: _Optional[str] = ..., service: _Optional[str] = ..., extent: _Optional[int] = ..., start_ns: _Optional[int] = ..., end_ns: _Optional[int] = ..., embedding: bool = ..., failed: bool = ..., model: _Optional[str] = ..., response_id: _Optional[str] = ..., question: _Optional[int] = ..., answer: _Optional[int] = ..., input_tokens: _Optional[int] = ..., output_tokens: _Optional[int] = ..., witnessed_by: _Optional[_Iterable[str]] = ...) -> None: ...

class ToolLead(_message.Message):
    __slots__ = ("stage", "span_id", "position", "service", "start_ns", "end_ns", "call_id", "name", "checksum")
    STAGE_FIELD_NUMBER: _ClassVar[int]
    SPAN_ID_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    SERVICE_FIELD_NUMBER: _ClassVar[int]
    START_NS_FIELD_NUMBER: _ClassVar[int]
    END_NS_FIELD_NUMBER: _ClassVar[int]
    CALL_ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    CHECKSUM_FIELD_NUMBER: _ClassVar[int]
    stage: int
    span_id: str
    position: int
    service: str
    start_ns: int
    end_ns: int
    call_id: str
    name: str
    checksum: int
    def __init__(self, stage: _Optional[int] = ..., span_id: _Optional[str] = ..., position: _Optional[int] = ..., service: _Optional[str] = ..., start_ns: _Optional[int] = ..., end_ns: _Optional[int] = ..., call_id: _Optional[str] = ..., name: _Optional[str] = ..., checksum: _Optional[int] = ...) -> None: ...

class OpenSession(_message.Message):
    __slots__ = ("format_version", "services", "session_id", "user_id", "agent", "origin", "trace_id", "span_id", "start_ns", "end_ns", "steps", "last_call_end_ns", "last_call_failed", "is_trace", "recipients")
    FORMAT_VERSION_FIELD_NUMBER: _ClassVar[int]
    SERVICES_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    USER_ID_FIELD_NUMBER: _ClassVar[int]
    AGENT_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    TRACE_ID_FIELD_NUMBER: _ClassVar[int]
    SPAN_ID_FIELD_NUMBER: _ClassVar[int]
    START_NS_FIELD_NUMBER: _ClassVar[int]
    END_NS_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    LAST_CALL_END_NS_FIELD_NUMBER: _ClassVar[int]
    LAST_CALL_FAILED_FIELD_NUMBER: _ClassVar[int]
    IS_TRACE_FIELD_NUMBER: _ClassVar[int]
    RECIPIENTS_FIELD_NUMBER: _ClassVar[int]
    format_version: int
    services: _containers.RepeatedScalarFieldContainer[str]
    session_id: str
    user_id: str
    agent: str
    origin: Origin
    trace_id: str
    span_id: str
    start_ns: int
    end_ns: int
    steps: int
    last_call_end_ns: int
    last_call_failed: bool
    is_trace: bool
    recipients: _containers.RepeatedCompositeFieldContainer[Recipient]
    def __init__(self, format_version: _Optional[int] = ..., services: _Optional[_Iterable[str]] = ..., session_id: _Optional[str] = ..., user_id: _Optional[str] = ..., agent: _Optional[str] = ..., origin: _Optional[_Union[Origin, _Mapping]] = ..., trace_id: _Optional[str] = ..., span_id: _Optional[str] = ..., start_ns: _Optional[int] = ..., end_ns: _Optional[int] = ..., steps: _Optional[int] = ..., last_call_end_ns: _Optional[int] = ..., last_call_failed: bool = ..., is_trace: bool = ..., recipients: _Optional[_Iterable[_Union[Recipient, _Mapping]]] = ...) -> None: ...

class Recipient(_message.Message):
    __slots__ = ("name", "missed_steps", "start_ns")
    NAME_FIELD_NUMBER: _ClassVar[int]
    MISSED_STEPS_FIELD_NUMBER: _ClassVar[int]
    START_NS_FIELD_NUMBER: _ClassVar[int]
    name: str
    missed_steps: int
    start_ns: int
    def __init__(self, name: _Optional[str] = ..., missed_steps: _Optional[int] = ..., start_ns: _Optional[int] = ...) -> None: ...

class Origin(_message.Message):
    __slots__ = ("service", "host_name", "host_arch", "cpu_count", "os_name", "os_version", "runtime_name", "runtime_version")
    SERVICE_FIELD_NUMBER: _ClassVar[int]
    HOST_NAME_FIELD_NUMBER: _ClassVar[int]
    HOST_ARCH_FIELD_NUMBER: _ClassVar[int]
    CPU_COUNT_FIELD_NUMBER: _ClassVar[int]
    OS_NAME_FIELD_NUMBER: _ClassVar[int]
    OS_VERSION_FIELD_NUMBER: _ClassVar[int]
    RUNTIME_NAME_FIELD_NUMBER: _ClassVar[int]
    RUNTIME_VERSION_FIELD_NUMBER: _ClassVar[int]
    service: str
    host_name: str
    host_arch: str
    cpu_count: int
    os_name: str
    os_version: str
    runtime_name: str
    runtime_version: str
    def __init__(self, service: _Optional[str] = ..., host_name: _Optional[str] = ..., host_arch: _Optional[str] = ..., cpu_count: _Optional[int] = ..., os_name: _Optional[str] = ..., os_version: _Optional[str] = ..., runtime_name: _Optional[str] = ..., runtime_version: _Optional[str] = ...) -> None: ...
