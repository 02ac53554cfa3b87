"""Ids are derived, never random, so that the same input gives the same output."""

from hashlib import blake2b


def _digest(size: int, parts: tuple[str, ...]) -> str:
    return blake2b("\0".join(parts).encode(errors="surrogatepass"), digest_size=size).hexdigest()


def derive_trace_id(*parts: str) -> str:
    return _digest(16, parts)


def derive_span_id(*parts: str) -> str:
    return _digest(8, parts)


def record_call_id(trace_id: str, time_ns: int, response_id: str | None) -> str:
    """Return the span id of a call that only a log record reports. It is stored, in receipts."""
    return derive_span_id(trace_id, str(time_ns), response_id or "")


def session_trace_id(session_id: str) -> str:
    """Return the id of the trace that gathers those of a session's log records that have none."""
    return derive_trace_id("records of session", session_id)


def step_key(trace_id: str, span_id: str) -> str:
    """Return what names a step or a session among all others. It is stored, in queues and receipts."""
    return f"{trace_id}:{span_id}"
