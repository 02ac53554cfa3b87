"""Remembered traces and open sessions as the bytes that are stored."""

from collections.abc import Iterable
from typing import Any

from google.protobuf.message import Message

from spanferry.model.calls import Context, Origin
from spanferry.protos import assembly_pb2 as stored
from spanferry.storage.formats.payloads import NewerFormatError
from spanferry.translation.correlation.pending_tools import PendingToolCall, ToolCallState
from spanferry.translation.correlation.recent_traces import RecentTrace
from spanferry.translation.matching.fingerprints import CallFingerprint, SpanCoverage
from spanferry.translation.sessions.open_sessions import OpenSession, Recipient

FORMAT_VERSION = 1


def encode_memory(memory: RecentTrace) -> bytes:
    context = memory.context or Context()
    return stored.RecentTrace(
        format_version=FORMAT_VERSION,
        trace_id=memory.trace_id,
        rooted=memory.rooted,
        session_id=context.session_id,
        user_id=context.user_id,
        agent=context.agent,
        span_ids=sorted(memory.span_ids),
        fingerprints=map(_encode_fingerprint, memory.fingerprints),
        pending_tools=map(_encode_tool, memory.unpaired_tools()),
    ).SerializeToString()


def decode_memory(data: bytes) -> RecentTrace:
    record = stored.RecentTrace.FromString(data)
    _refuse_newer(record.format_version, "A remembered trace")
    names = [_optional(record, name) for name in ("session_id", "user_id", "agent")]
    return RecentTrace(
        trace_id=record.trace_id,
        rooted=record.rooted,
        context=Context(*names) if any(names) else None,
        span_ids=set(record.span_ids),
        fingerprints=[_decode_fingerprint(each, record.trace_id) for each in record.fingerprints],
        pending_tools=[_decode_tool(each, record.trace_id) for each in record.pending_tools],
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


def _encode_fingerprint(call: CallFingerprint) -> stored.CallFingerprint:
    return stored.CallFingerprint(
        span_id=call.span_id,
        nearest_step_id=call.nearest_step_id,
        instrumentation=call.instrumentation,
        service=call.service,
        coverage=call.coverage,
        start_ns=call.start_ns,
        end_ns=call.end_ns,
        embedding=call.embedding,
        failed=call.failed,
        model=call.model,
        response_id=call.response_id,
        prompt_hash=call.prompt_hash,
        reply_hash=call.reply_hash,
        input_tokens=call.input_tokens,
        output_tokens=call.output_tokens,
        reported_by=call.reported_by,
    )


def _decode_fingerprint(record: stored.CallFingerprint, trace_id: str) -> CallFingerprint:
    return CallFingerprint(
        trace_id=trace_id,
        span_id=record.span_id,
        nearest_step_id=_optional(record, "nearest_step_id"),
        instrumentation=record.instrumentation,
        service=_optional(record, "service"),
        coverage=SpanCoverage(record.coverage),
        start_ns=record.start_ns,
        end_ns=record.end_ns,
        embedding=record.embedding,
        failed=record.failed,
        model=_optional(record, "model"),
        response_id=_optional(record, "response_id"),
        prompt_hash=_optional(record, "prompt_hash"),
        reply_hash=_optional(record, "reply_hash"),
        input_tokens=_optional(record, "input_tokens"),
        output_tokens=_optional(record, "output_tokens"),
        reported_by=tuple(record.reported_by),
    )


def _encode_tool(tool: PendingToolCall) -> stored.PendingToolCall:
    return stored.PendingToolCall(
        state=tool.state,
        span_id=tool.span_id,
        position=tool.position,
        service=tool.service,
        start_ns=tool.start_ns,
        end_ns=tool.end_ns,
        call_id=tool.call_id,
        name=tool.name,
        checksum=tool.checksum,
    )


def _decode_tool(record: stored.PendingToolCall, trace_id: str) -> PendingToolCall:
    return PendingToolCall(
        trace_id=trace_id,
        state=ToolCallState(record.state),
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
