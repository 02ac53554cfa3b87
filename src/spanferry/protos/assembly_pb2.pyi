from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class RecentTrace(_message.Message):
    __slots__ = ("format_version", "trace_id", "rooted", "session_id", "user_id", "agent", "span_ids", "fingerprints", "pending_tools")
    FORMAT_VERSION_FIELD_NUMBER: _ClassVar[int]
    TRACE_ID_FIELD_NUMBER: _ClassVar[int]
    ROOTED_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    USER_ID_FIELD_NUMBER: _ClassVar[int]
    AGENT_FIELD_NUMBER: _ClassVar[int]
    SPAN_IDS_FIELD_NUMBER: _ClassVar[int]
    FINGERPRINTS_FIELD_NUMBER: _ClassVar[int]
    PENDING_TOOLS_FIELD_NUMBER: _ClassVar[int]
    format_version: int
    trace_id: str
    rooted: bool
    session_id: str
    user_id: str
    agent: str
    span_ids: _containers.RepeatedScalarFieldContainer[str]
    fingerprints: _containers.RepeatedCompositeFieldContainer[CallFingerprint]
    pending_tools: _containers.RepeatedCompositeFieldContainer[PendingToolCall]
    def __init__(self, format_version: _Optional[int] = ..., trace_id: _Optional[str] = ..., rooted: bool = ..., session_id: _Optional[str] = ..., user_id: _Optional[str] = ..., agent: _Optional[str] = ..., span_ids: _Optional[_Iterable[str]] = ..., fingerprints: _Optional[_Iterable[_Union[CallFingerprint, _Mapping]]] = ..., pending_tools: _Optional[_Iterable[_Union[PendingToolCall, _Mapping]]] = ...) -> None: ...

class CallFingerprint(_message.Message):
    __slots__ = ("span_id", "nearest_step_id", "instrumentation", "service", "coverage", "start_ns", "end_ns", "embedding", "failed", "model", "response_id", "prompt_hash", "reply_hash", "input_tokens", "output_tokens", "reported_by", "key_style", "history_hash", "opening_hash", "requests_hash", "is_cut", "owner")
    SPAN_ID_FIELD_NUMBER: _ClassVar[int]
    NEAREST_STEP_ID_FIELD_NUMBER: _ClassVar[int]
    INSTRUMENTATION_FIELD_NUMBER: _ClassVar[int]
    SERVICE_FIELD_NUMBER: _ClassVar[int]
    COVERAGE_FIELD_NUMBER: _ClassVar[int]
    START_NS_FIELD_NUMBER: _ClassVar[int]
    END_NS_FIELD_NUMBER: _ClassVar[int]
    EMBEDDING_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    RESPONSE_ID_FIELD_NUMBER: _ClassVar[int]
    PROMPT_HASH_FIELD_NUMBER: _ClassVar[int]
    REPLY_HASH_FIELD_NUMBER: _ClassVar[int]
    INPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    REPORTED_BY_FIELD_NUMBER: _ClassVar[int]
    KEY_STYLE_FIELD_NUMBER: _ClassVar[int]
    HISTORY_HASH_FIELD_NUMBER: _ClassVar[int]
    OPENING_HASH_FIELD_NUMBER: _ClassVar[int]
    REQUESTS_HASH_FIELD_NUMBER: _ClassVar[int]
    IS_CUT_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    span_id: str
    nearest_step_id: str
    instrumentation: str
    service: str
    coverage: int
    start_ns: int
    end_ns: int
    embedding: bool
    failed: bool
    model: str
    response_id: str
    prompt_hash: int
    reply_hash: int
    input_tokens: int
    output_tokens: int
    reported_by: _containers.RepeatedScalarFieldContainer[str]
    key_style: str
    history_hash: int
    opening_hash: int
    requests_hash: int
    is_cut: bool
    owner: Owner
    def __init__(self, span_id: _Optional[str] = ..., nearest_step_id: _Optional[str] = ..., instrumentation: _Optional[str] = ..., service: _Optional[str] = ..., coverage: _Optional[int] = ..., start_ns: _Optional[int] = ..., end_ns: _Optional[int] = ..., embedding: bool = ..., failed: bool = ..., model: _Optional[str] = ..., response_id: _Optional[str] = ..., prompt_hash: _Optional[int] = ..., reply_hash: _Optional[int] = ..., input_tokens: _Optional[int] = ..., output_tokens: _Optional[int] = ..., reported_by: _Optional[_Iterable[str]] = ..., key_style: _Optional[str] = ..., history_hash: _Optional[int] = ..., opening_hash: _Optional[int] = ..., requests_hash: _Optional[int] = ..., is_cut: bool = ..., owner: _Optional[_Union[Owner, _Mapping]] = ...) -> None: ...

class Owner(_message.Message):
    __slots__ = ("session", "user")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    session: int
    user: int
    def __init__(self, session: _Optional[int] = ..., user: _Optional[int] = ...) -> None: ...

class PendingToolCall(_message.Message):
    __slots__ = ("state", "span_id", "position", "service", "start_ns", "end_ns", "call_id", "name", "checksum", "owner", "home_trace_id", "history_hash")
    STATE_FIELD_NUMBER: _ClassVar[int]
    SPAN_ID_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    SERVICE_FIELD_NUMBER: _ClassVar[int]
    START_NS_FIELD_NUMBER: _ClassVar[int]
    END_NS_FIELD_NUMBER: _ClassVar[int]
    CALL_ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    CHECKSUM_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    HOME_TRACE_ID_FIELD_NUMBER: _ClassVar[int]
    HISTORY_HASH_FIELD_NUMBER: _ClassVar[int]
    state: int
    span_id: str
    position: int
    service: str
    start_ns: int
    end_ns: int
    call_id: str
    name: str
    checksum: int
    owner: Owner
    home_trace_id: str
    history_hash: int
    def __init__(self, state: _Optional[int] = ..., span_id: _Optional[str] = ..., position: _Optional[int] = ..., service: _Optional[str] = ..., start_ns: _Optional[int] = ..., end_ns: _Optional[int] = ..., call_id: _Optional[str] = ..., name: _Optional[str] = ..., checksum: _Optional[int] = ..., owner: _Optional[_Union[Owner, _Mapping]] = ..., home_trace_id: _Optional[str] = ..., history_hash: _Optional[int] = ...) -> None: ...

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
