"""Remembered traces and open sessions as the bytes that are stored."""

from collections.abc import Iterable
from typing import Any

from google.protobuf.message import Message

from spanferry.model.calls import Context, Origin
from spanferry.protos import assembly_pb2 as stored
from spanferry.storage.formats.payloads import NewerFormatError
from spanferry.translation.correlation.pending_tools import Stage, ToolLead
from spanferry.translation.correlation.recent_traces import TraceMemory
from spanferry.translation.matching.fingerprints import CallPrint, Extent
from spanferry.translation.sessions.open_sessions import OpenSession, Recipient

FORMAT_VERSION = 1


def encode_memory(memory: TraceMemory) -> bytes:
    context = memory.context or Context()
    return stored.TraceMemory(
        format_version=FORMAT_VERSION,
        trace_id=memory.trace_id,
        rooted=memory.rooted,
        session_id=context.session_id,
        user_id=context.user_id,
        agent=context.agent,
        span_ids=sorted(memory.span_ids),
        prints=map(_encode_print, memory.prints),
        leads=map(_encode_lead, memory.loose_leads()),
    ).SerializeToString()


def decode_memory(data: bytes) -> TraceMemory:
    record = stored.TraceMemory.FromString(data)
    _refuse_newer(record.format_version, "A remembered trace")
    names = [_optional(record, name) for name in ("session_id", "user_id", "agent")]
    return TraceMemory(
        trace_id=record.trace_id,
        rooted=record.rooted,
        context=Context(*names) if any(names) else None,
        span_ids=set(record.span_ids),
        prints=[_decode_print(each, record.trace_id) for each in record.prints],
        leads=[_decode_lead(each, record.trace_id) for each in record.leads],
    )


def encode_session(services: Iterable[str], session: OpenSession) -> bytes:
    return stored.OpenSession(
        format_version=FORMAT_VERSION,
        services=services,
        session_id=session.session_id,
        user_id=session.user_id,
        agent=session.agent,
        origin=_encode_origin(session.origin),
        trace_id=session.trace_id,
        span_id=session.span_id,
        start_ns=session.start_ns,
        end_ns=session.end_ns,
        steps=session.steps,
        last_call_end_ns=session.last_call_end_ns,
        last_call_failed=session.last_call_failed,
        is_trace=session.is_trace,
        recipients=[
            stored.Recipient(name=name, missed_steps=each.missed_steps, start_ns=each.start_ns)
            for name, each in session.recipients.items()
        ],
    ).SerializeToString()


def decode_session(data: bytes) -> tuple[tuple[str, ...], OpenSession]:
    record = stored.OpenSession.FromString(data)
    _refuse_newer(record.format_version, "An open session")
    return tuple(record.services), OpenSession(
        session_id=record.session_id,
        user_id=_optional(record, "user_id"),
        agent=record.agent,
        origin=_decode_origin(record.origin),
        trace_id=record.trace_id,
        span_id=record.span_id,
        start_ns=record.start_ns,
        end_ns=record.end_ns,
        steps=record.steps,
        last_call_end_ns=record.last_call_end_ns,
        last_call_failed=record.last_call_failed,
        is_trace=record.is_trace,
        recipients={
            each.name: Recipient(each.missed_steps, _optional(each, "start_ns")) for each in record.recipients
        },
    )


def _encode_print(call: CallPrint) -> stored.CallPrint:
    return stored.CallPrint(
        span_id=call.span_id,
        anchor_id=call.anchor_id,
        instrument=call.instrument,
        service=call.service,
        extent=call.extent,
        start_ns=call.start_ns,
        end_ns=call.end_ns,
        embedding=call.embedding,
        failed=call.failed,
        model=call.model,
        response_id=call.response_id,
        question=call.question,
        answer=call.answer,
        input_tokens=call.input_tokens,
        output_tokens=call.output_tokens,
        witnessed_by=call.witnessed_by,
    )


def _decode_print(record: stored.CallPrint, trace_id: str) -> CallPrint:
    return CallPrint(
        trace_id=trace_id,
        span_id=record.span_id,
        anchor_id=_optional(record, "anchor_id"),
        instrument=record.instrument,
        service=_optional(record, "service"),
        extent=Extent(record.extent),
        start_ns=record.start_ns,
        end_ns=record.end_ns,
        embedding=record.embedding,
        failed=record.failed,
        model=_optional(record, "model"),
        response_id=_optional(record, "response_id"),
        question=_optional(record, "question"),
        answer=_optional(record, "answer"),
        input_tokens=_optional(record, "input_tokens"),
        output_tokens=_optional(record, "output_tokens"),
        witnessed_by=tuple(record.witnessed_by),
    )


def _encode_lead(tool: ToolLead) -> stored.ToolLead:
    return stored.ToolLead(
        stage=tool.stage,
        span_id=tool.span_id,
        position=tool.position,
        service=tool.service,
        start_ns=tool.start_ns,
        end_ns=tool.end_ns,
        call_id=tool.call_id,
        name=tool.name,
        checksum=tool.checksum,
    )


def _decode_lead(record: stored.ToolLead, trace_id: str) -> ToolLead:
    return ToolLead(
        trace_id=trace_id,
        stage=Stage(record.stage),
        span_id=record.span_id,
        position=record.position,
        service=_optional(record, "service"),
        start_ns=record.start_ns,
        end_ns=record.end_ns,
        call_id=_optional(record, "call_id"),
        name=_optional(record, "name"),
        checksum=_optional(record, "checksum"),
    )


def _encode_origin(origin: Origin) -> stored.Origin:
    return stored.Origin(
        service=origin.service,
        host_name=origin.host_name,
        host_arch=origin.host_arch,
        cpu_count=origin.cpu_count,
        os_name=origin.os_name,
        os_version=origin.os_version,
        runtime_name=origin.runtime_name,
        runtime_version=origin.runtime_version,
    )


def _decode_origin(record: stored.Origin) -> Origin:
    return Origin(
        service=_optional(record, "service"),
        host_name=_optional(record, "host_name"),
        host_arch=_optional(record, "host_arch"),
        cpu_count=_optional(record, "cpu_count"),
        os_name=_optional(record, "os_name"),
        os_version=_optional(record, "os_version"),
        runtime_name=_optional(record, "runtime_name"),
        runtime_version=_optional(record, "runtime_version"),
    )


def _optional(record: Message, name: str) -> Any:
    return getattr(record, name) if record.HasField(name) else None


def _refuse_newer(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise NewerFormatError(what, version)
