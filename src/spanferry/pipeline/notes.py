"""Keeps a store's notes in step with what assembly remembers."""

from collections.abc import Callable
from functools import partial

from spanferry.assembly.memory import Memories
from spanferry.pipeline.outlets import Outlets, Services
from spanferry.pipeline.records import decode_memory, decode_session, encode_memory, encode_session
from spanferry.report.ledger import Ledger
from spanferry.state.store import Store

Notes = dict[tuple[str, str], bytes | None]

# These two are stored.
_TRACE = "trace"
_SESSION = "session"


def restore_notes(store: Store, memories: Memories, outlets: Outlets, now: int) -> Notes:
    """Return the deletion of sessions that no destination sees any more."""
    for record in store.notes(_TRACE):
        memories.restore(decode_memory(record), now)
    orphans: Notes = {}
    for services, session in map(decode_session, store.notes(_SESSION)):
        if audience := outlets.audiences.get(services):
            audience.sessions.restore(session, now)
        else:
            orphans[_session_key(services, session.session_id)] = None
    return orphans


def take_notes(memories: Memories, outlets: Outlets, ledger: Ledger) -> Notes:
    notes: Notes = {}
    for trace_id, memory in memories.take_changes().items():
        notes[_TRACE, trace_id] = _encoded(partial(encode_memory, memory), ledger) if memory else None
    for services, audience in outlets.audiences.items():
        for session_id, session in audience.sessions.take_changes().items():
            record = _encoded(partial(encode_session, services, session), ledger) if session else None
            notes[_session_key(services, session_id)] = record
    return notes


def _session_key(services: Services, session_id: str) -> tuple[str, str]:
    return _SESSION, "\0".join((str(len(services)), *services, session_id))


def _encoded(encode: Callable[[], bytes], ledger: Ledger) -> bytes | None:
    try:
        return encode()
    except (TypeError, ValueError) as error:  # a value that the record cannot hold must not stop the rest
        ledger.report_fault("store a trace or a session", error)
        return None
