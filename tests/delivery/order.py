"""These functions check the Cylestio events that a destination holds for duplicates and for their order."""

from collections import Counter

_STARTS = {
    "llm.call.finish": "llm.call.start",
    "llm.call.error": "llm.call.start",
    "tool.result": "tool.execution",
}


def identity(event):
    return event["trace_id"], event["span_id"], event["name"]


def duplicates(events):
    return sum(count - 1 for count in Counter(map(identity, events)).values())


def order_violations(events):
    """Return a line for each event whose first copy came too early or too late."""
    seen, opened, found = set(), set(), []
    for event in events:
        trace, span, name = key = identity(event)
        if key in seen:
            continue
        seen.add(key)
        session = event["session_id"]
        if name == "session.start":
            if session in opened:
                found.append(f"{session} was opened twice")
            opened.add(session)
        elif session not in opened:
            found.append(f"{name} {span} came while {session} was not open")
        elif name == "session.end":
            opened.remove(session)
        elif name in _STARTS and (trace, span, _STARTS[name]) not in seen:
            found.append(f"{name} {span} came before its start")
    return found
