"""Remembered traces and open sessions as the bytes that are stored."""

from collections.abc import Iterable
from typing import Any

from google.protobuf.message import Message
from msgspec import Struct

from spanferry.assembly.memory import TraceMemory
from spanferry.assembly.prints import CallPrint, Extent
from spanferry.assembly.sessions import OpenSession, Recipient
from spanferry.assembly.tool_leads import Stage, ToolLead
from spanferry.model.calls import Context, Origin
from spanferry.protos import assembly_pb2 as stored
from spanferry.state.records import NewerFormatError

FORMAT_VERSION = 1

# The fields that have the same name in the model and in the record. The others are written out below.
_CONTEXT = ("session_id", "user_id", "agent")
_ORIGIN = tuple(stored.Origin.DESCRIPTOR.fields_by_name)
_PRINT = tuple(stored.CallPrint.DESCRIPTOR.fields_by_name)
_LEAD = tuple(stored.ToolLead.DESCRIPTOR.fields_by_name)
_SESSION = tuple(
    name
    for name in stored.OpenSession.DESCRIPTOR.fields_by_name
    if name not in ("format_version", "services", "origin", "recipients")
)
_RECIPIENT = ("missed_steps", "start_ns")


def encode_memory(memory: TraceMemory) -> bytes:
    return stored.TraceMemory(
        format_version=FORMAT_VERSION,
        trace_id=memory.trace_id,
        rooted=memory.rooted,
        span_ids=sorted(memory.span_ids),
        prints=[_of_model(call, _PRINT) for call in memory.prints],
        leads=[_of_model(lead, _LEAD) for lead in memory.loose_leads()],
        **(_of_model(memory.context, _CONTEXT) if memory.context else {}),
    ).SerializeToString()


def decode_memory(data: bytes) -> TraceMemory:
    record = stored.TraceMemory.FromString(data)
    _refuse_newer(record.format_version, "A remembered trace")
    trace_id, context = record.trace_id, _of_record(record, _CONTEXT)
    memory = TraceMemory(trace_id, record.rooted, Context(**context) if any(context.values()) else None)
    memory.span_ids.update(record.span_ids)
    for call in record.prints:
        fields = _of_record(call, _PRINT)
        fields.update(extent=Extent(call.extent), witnessed_by=tuple(call.witnessed_by))
        memory.prints.append(CallPrint(trace_id=trace_id, **fields))
    for lead in record.leads:
        fields = _of_record(lead, _LEAD)
        fields.update(stage=Stage(lead.stage))
        memory.leads.append(ToolLead(trace_id=trace_id, **fields))
    return memory


def encode_session(services: Iterable[str], session: OpenSession) -> bytes:
    return stored.OpenSession(
        format_version=FORMAT_VERSION,
        services=services,
        origin=_of_model(session.origin, _ORIGIN),
        recipients=[
            {"name": name, **_of_model(each, _RECIPIENT)} for name, each in session.recipients.items()
        ],
        **_of_model(session, _SESSION),
    ).SerializeToString()


def decode_session(data: bytes) -> tuple[tuple[str, ...], OpenSession]:
    record = stored.OpenSession.FromString(data)
    _refuse_newer(record.format_version, "An open session")
    origin = Origin(**_of_record(record.origin, _ORIGIN))
    recipients = {each.name: Recipient(**_of_record(each, _RECIPIENT)) for each in record.recipients}
    return tuple(record.services), OpenSession(
        origin=origin, recipients=recipients, **_of_record(record, _SESSION)
    )


def _of_model(model: Struct, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(model, name) for name in names}


def _of_record(record: Message, names: Iterable[str]) -> dict[str, Any]:
    fields = record.DESCRIPTOR.fields_by_name
    return {
        name: None if fields[name].has_presence and not record.HasField(name) else getattr(record, name)
        for name in names
    }


def _refuse_newer(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise NewerFormatError(what, version)
