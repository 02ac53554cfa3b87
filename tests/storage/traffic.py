"""Numbered traces as OTLP/JSON. Each is a root with model calls below it, and no two calls are alike."""

import json
import time

INPUT_TOKENS, OUTPUT_TOKENS = 12, 3
_MILLISECOND = 10**6
_BEGINNING = time.time_ns() - 3600 * 10**9  # the Local Server's totals cover only recent days


def _attributes(pairs):
    return [
        {"key": key, "value": {"intValue" if isinstance(value, int) else "stringValue": str(value)}}
        for key, value in pairs.items()
        if value is not None
    ]


def span(trace, index, attributes, **fields):
    """Return a span. Index 0 is the trace's root, and the others are its children."""
    start = _BEGINNING + (trace * 100 + index * 3) * _MILLISECOND
    return {
        "traceId": f"{trace + 1:032x}",
        "spanId": f"{trace + 1:012x}{index:04x}",
        "parentSpanId": f"{trace + 1:012x}0000" if index else "",
        "name": "step" if index else "request",
        "startTimeUnixNano": str(start),
        "endTimeUnixNano": str(start + (2 if index else 90) * _MILLISECOND),
        "attributes": _attributes(attributes),
        **fields,
    }


def root(trace, session=None, user=None):
    return span(trace, 0, {"session.id": session, "user.id": user})


def messages(**texts):
    return json.dumps([{"role": r, "parts": [{"type": "text", "content": t}]} for r, t in texts.items()])


def call(trace, index=1, text="Hi", attributes=None, **fields):
    usual = {
        "gen_ai.operation.name": "chat",
        "gen_ai.provider.name": "openai",
        "gen_ai.request.model": "gpt-4o",
        "gen_ai.response.id": f"reply-{trace}-{index}",
        "gen_ai.usage.input_tokens": INPUT_TOKENS,
        "gen_ai.usage.output_tokens": OUTPUT_TOKENS,
        "gen_ai.input.messages": messages(system="Be brief.", user=f"{text} ({trace}, {index})"),
        "gen_ai.output.messages": messages(assistant="Hello"),
    }
    return span(trace, index, usual | (attributes or {}), **fields)


def traces(numbers, session=None, text="Hi"):
    """Return whole traces, of one call each."""
    return [each for n in numbers for each in (call(n, text=text), root(n, session))]


def request(spans):
    resource = {"attributes": _attributes({"service.name": "shop"})}
    return json.dumps({"resourceSpans": [{"resource": resource, "scopeSpans": [{"spans": spans}]}]}).encode()
