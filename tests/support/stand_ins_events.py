"""These functions make small calls, runs and marks, and their payloads, for tests of destinations."""

import itertools
import time

from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.calls import Context, ModelCall, Origin, ToolRun
from spanferry.model.messages import Choice, Message
from spanferry.model.outcomes import Outcome
from spanferry.model.sessions import SessionEnd, SessionStart

TRACE = "0af7651916cd43dd8448eb211c80319c"
_span_numbers = itertools.count(1)


def _step(fields, duration_ms):
    start = fields.get("start_ns", time.time_ns() - 60 * 10**9)
    return {
        "trace_id": TRACE,
        "span_id": f"{next(_span_numbers):016x}",
        "start_ns": start,
        "end_ns": start + duration_ms * 10**6,
        "outcome": Outcome.FAILED if fields.get("failure") else Outcome.SUCCEEDED,
        "context": Context(session_id="s-1", user_id="u-1", agent="helper"),
    }


def call(**fields):
    defaults = {
        "vendor": "openai",
        "request_model": "gpt-4o",
        "messages": [Message("system", "Be brief."), Message("user", "Hi")],
        "choices": [Choice(Message("assistant", "Hello"), "stop")],
        "finish_reason": "stop",
        "input_tokens": 12,
        "output_tokens": 3,
    }
    return ModelCall(**_step(fields, 250) | defaults | fields)


def run(**fields):
    defaults = {"name": "weather", "call_id": "call_1", "arguments": {"city": "Oslo"}, "result": "4 C"}
    return ToolRun(**_step(fields, 40) | defaults | fields)


def session(*steps):
    """Return the steps between the two marks of their session."""
    first, last = steps[0], steps[-1]
    mark = {
        "session_id": first.context.session_id,
        "user_id": first.context.user_id,
        "agent": first.context.agent,
        "origin": Origin(),
        "trace_id": first.trace_id,
        "span_id": f"{next(_span_numbers):016x}",
    }
    summary = {"duration_ns": last.end_ns - first.start_ns, "steps": len(steps), "failed": bool(last.failure)}
    return [
        SessionStart(**mark, time_ns=first.start_ns),
        *steps,
        SessionEnd(**mark, **summary, time_ns=last.end_ns),
    ]


def payloads(to, *events, **settings):
    renderer = DESTINATIONS[to].make_renderer(to, DESTINATIONS[to].settings_type(**settings), Diagnostics())
    return [payload for event in events for payload in renderer.render(event)]


def one_payload(stand_in, **fields):
    """Return a batch of one that the stand-in would store."""
    return payloads(stand_in.to.partition("=")[0], call(**fields))[:1]
