"""Keeps a store's notes in step with what assembly remembers."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

from spanferry.diagnostics.registry import Diagnostics
from spanferry.storage.formats.translation_state import (
    decode_memory,
    decode_session,
    encode_memory,
    encode_session,
)
from spanferry.translation.correlation.recent_traces import RecentTraces
from spanferry.translation.sessions.stage import Outlets, Services

Notes = dict[tuple[str, str], bytes | None]

# These two are stored.
_TRACE = "trace"
_SESSION = "session"


class StoredNotes(Protocol):
    def notes(self, kind: str) -> Iterator[bytes]: ...


def restore_memories(store: StoredNotes, memories: RecentTraces, now: int) -> None:
    for record in store.notes(_TRACE):
        memories.restore(decode_memory(record), now)


def restore_sessions(store: StoredNotes, outlets: Outlets, now: int) -> Notes:
    """Return the deletion of sessions that no destination sees any more."""
    orphans: Notes = {}
    for services, session in map(decode_session, store.notes(_SESSION)):
        if audience := outlets.audiences.get(services):
            audience.sessions.restore(session, now)
        else:
            orphans[session_key(services, session.session_id)] = None
    return orphans


def take_memory_notes(memories: RecentTraces, diagnostics: Diagnostics) -> Notes:
    notes: Notes = {}
    for trace_id, memory in memories.take_changes().items():
        notes[_TRACE, trace_id] = _encoded(partial(encode_memory, memory), diagnostics) if memory else None
    return notes


def take_session_notes(outlets: Outlets, diagnostics: Diagnostics) -> Notes:
    notes: Notes = {}
    for services, audience in outlets.audiences.items():
        for session_id, session in audience.sessions.take_changes().items():
            record = _encoded(partial(encode_session, services, session), diagnostics) if session else None
            notes[session_key(services, session_id)] = record
    return notes


def session_key(services: Services, session_id: str) -> tuple[str, str]:
    return _SESSION, "\0".join((str(len(services)), *services, session_id))


def _encoded(encode: Callable[[], bytes], diagnostics: Diagnostics) -> bytes | None:
    try:
        return encode()
    except (TypeError, ValueError) as error:  # a value that the record cannot hold must not stop the rest
        diagnostics.report_fault("store a trace or a session", error)
        return None
