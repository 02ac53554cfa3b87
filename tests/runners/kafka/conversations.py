"""Traffic for a fleet, and what must be true of the events that come of it."""

from collections import Counter, defaultdict
from itertools import count

from spanferry.model.telemetry import Batch
from tests.support.otlp_requests import otlp_request
from tests.support.translating import chat, span

_traces = count(0xCAFE0000)


def turn(session=None, *, question="Hello?"):
    """Return one trace: two calls, and last the root, which alone knows the session."""
    trace = next(_traces)
    start = (trace & 0xFFFF) * 1000
    context = {"session.id": session, "user.id": f"user of {session}"} if session else {}
    root = span(context, name="request", trace=trace, start=start, end=start + 900)
    calls = [chat(parent=root, start=start + 300 * n, question=f"{question} {trace}.{n}") for n in (1, 2)]
    return [*calls, root]


def post(replica, batch):
    if isinstance(batch, list):
        batch = Batch(batch)
    return replica.post(otlp_request(batch), "traces" if batch.spans else "logs", "application/x-protobuf")


def identity(event):
    return event["trace_id"], event["span_id"], event["name"]


def repeats(events):
    return len(events) - len(set(map(identity, events)))


def finished_calls(events):
    return {event["span_id"] for event in events if event["name"] == "llm.call.finish"}


def calls_in(spans):
    return {each.span_id for each in spans if each.parent_id}


def session_starts(events):
    """Return how many different starts each session has."""
    starts = {(e["attributes"]["session.id"], e["span_id"]) for e in events if e["name"] == "session.start"}
    return Counter(session for session, _ in starts)


def assert_in_order(events):
    """Check that a session's start is first and its end last, and that a call starts before it finishes.

    An event that was sent twice counts at its first arrival.
    """
    sessions = defaultdict(dict)
    for event in events:
        sessions[event["attributes"]["session.id"]].setdefault(identity(event))
    for own in sessions.values():
        names = [name for _, _, name in own]
        assert names[0] == "session.start"
        assert "session.end" not in names[:-1]
        started = set()
        for _, span_id, name in own:
            assert name != "llm.call.finish" or span_id in started
            started.add(span_id)
