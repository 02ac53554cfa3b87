from spanferry.protos import otlp_wire_pb2 as _otlp_wire_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Fragment(_message.Message):
    __slots__ = ("format_version", "resource_spans", "resource_logs")
    FORMAT_VERSION_FIELD_NUMBER: _ClassVar[int]
    RESOURCE_SPANS_FIELD_NUMBER: _ClassVar[int]
    RESOURCE_LOGS_FIELD_NUMBER: _ClassVar[int]
    format_version: int
    resource_spans: _containers.RepeatedCompositeFieldContainer[_otlp_wire_pb2.ResourceGroup]
    resource_logs: _containers.RepeatedCompositeFieldContainer[_otlp_wire_pb2.ResourceGroup]
    def __init__(self, format_version: _Optional[int] = ..., resource_spans: _Optional[_Iterable[_Union[_otlp_wire_pb2.ResourceGroup, _Mapping]]] = ..., resource_logs: _Optional[_Iterable[_Union[_otlp_wire_pb2.ResourceGroup, _Mapping]]] = ...) -> None: ...
