"""The stored form of translation's checkpoint entries. `assembly.proto` defines their records."""

from typing import Any

from google.protobuf.message import Message

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import Context, Origin
from spanferry.protos import assembly_pb2 as stored
from spanferry.storage.formats.entries import SESSION, TRACE, Entries, EntryId, EntrySource
from spanferry.storage.formats.versions import CHECKPOINT_VERSION, NewerFormatError
from spanferry.translation.checkpoint import (
    Checkpoint,
    OpenSession,
    RecentTrace,
    Recipient,
    SessionEntry,
    TraceEntry,
)
from spanferry.translation.matching.fingerprints import CallFingerprint, SpanCoverage
from spanferry.translation.matching.owners import NOBODY, Owner
from spanferry.translation.matching.pending_tools import PendingToolCall, ToolCallState


def encode_checkpoint(checkpoint: Checkpoint, diagnostics: Diagnostics) -> Entries:
    entries: Entries = {}
    for entry in checkpoint:
        id_ = _id_of(entry)
        try:
            entries[id_] = _encode_trace(entry) if isinstance(entry, TraceEntry) else _encode_session(entry)
        except (TypeError, ValueError) as error:  # a value that the record cannot hold must not stop the rest
            diagnostics.report_fault("store a trace or a session", error)
            entries[id_] = None
    return entries


def load_checkpoint(source: EntrySource) -> Checkpoint:
    yield from map(_decode_trace, source.entries(TRACE))
    yield from map(_decode_session, source.entries(SESSION))


def _id_of(entry: TraceEntry | SessionEntry) -> EntryId:
    if isinstance(entry, TraceEntry):
        return TRACE, entry.trace_id
    return SESSION, "\0".join((str(len(entry.services)), *entry.services, entry.session_id))


def _encode_trace(entry: TraceEntry) -> bytes | None:
    if (trace := entry.trace) is None:
        return None
    unpaired = [each for each in trace.pending_tools if each.state is not ToolCallState.PAIRED]
    context = trace.context or Context()
    return stored.RecentTrace(
        format_version=CHECKPOINT_VERSION,
        trace_id=trace.trace_id,
        rooted=trace.rooted,
        session_id=context.session_id,
        user_id=context.user_id,
        agent=context.agent,
        span_ids=sorted(trace.span_ids),
        fingerprints=map(_encode_fingerprint, trace.fingerprints),
        pending_tools=map(_encode_tool, unpaired),
    ).SerializeToString()


def _decode_trace(data: bytes) -> TraceEntry:
    record = stored.RecentTrace.FromString(data)
    _refuse_newer(record.format_version, "A remembered trace")
    names = [_optional(record, name) for name in ("session_id", "user_id", "agent")]
    trace = RecentTrace(
        trace_id=record.trace_id,
        rooted=record.rooted,
        context=Context(*names) if any(names) else None,
        span_ids=set(record.span_ids),
        fingerprints=[_decode_fingerprint(each, record.trace_id) for each in record.fingerprints],
        pending_tools=[_decode_tool(each, record.trace_id) for each in record.pending_tools],
    )
    return TraceEntry(trace.trace_id, trace)


def _encode_session(entry: SessionEntry) -> bytes | None:
    if (session := entry.session) is None:
        return None
    return stored.OpenSession(
        format_version=CHECKPOINT_VERSION,
        services=entry.services,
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


def _decode_session(data: bytes) -> SessionEntry:
    record = stored.OpenSession.FromString(data)
    _refuse_newer(record.format_version, "An open session")
    session = OpenSession(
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
    return SessionEntry(tuple(record.services), session.session_id, session)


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
        key_style=call.key_style,
        history_hash=call.history_hash,
        opening_hash=call.opening_hash,
        requests_hash=call.requests_hash,
        is_cut=call.is_cut,
        owner=_encode_owner(call.owner),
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
        key_style=record.key_style,
        history_hash=_optional(record, "history_hash"),
        opening_hash=_optional(record, "opening_hash"),
        requests_hash=_optional(record, "requests_hash"),
        is_cut=record.is_cut,
        owner=_decode_owner(record.owner),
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
        owner=_encode_owner(tool.owner),
        home_trace_id=None if tool.home_trace_id == tool.trace_id else tool.home_trace_id,
        history_hash=tool.history_hash,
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
        owner=_decode_owner(record.owner),
        home_trace_id=record.home_trace_id or trace_id,
        history_hash=_optional(record, "history_hash"),
        is_answered=record.state == ToolCallState.INFERRED,
    )


def _encode_owner(owner: Owner) -> stored.Owner | None:
    return None if owner == NOBODY else stored.Owner(session=owner.session, user=owner.user)


def _decode_owner(record: stored.Owner) -> Owner:
    return Owner(_optional(record, "session"), _optional(record, "user"))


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
    if version > CHECKPOINT_VERSION:
        raise NewerFormatError(what, version, CHECKPOINT_VERSION)
