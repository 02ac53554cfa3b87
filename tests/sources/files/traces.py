"""These helpers build small OTLP files."""

import json
from datetime import UTC, datetime

START = datetime(2026, 1, 5, 12, tzinfo=UTC)
START_NS = int(START.timestamp()) * 10**9


def span(trace, number, name="step", *, at=0.0, lasts=1.0, parent=None, attributes=None, **fields):
    """`at` is in seconds after START."""
    return {
        "traceId": f"{trace:032x}",
        "spanId": f"{number:016x}",
        "parentSpanId": f"{parent:016x}" if parent else "",
        "name": name,
        "startTimeUnixNano": str(START_NS + round(at * 1000) * 10**6),
        "endTimeUnixNano": str(START_NS + round((at + lasts) * 1000) * 10**6),
        "attributes": pairs(attributes or {}),
        **fields,
    }


def chat(number, *, session=None, model="gpt-4o", text=None):
    """Return the attributes of a call that duplicates no call of another number."""
    return {
        "gen_ai.operation.name": "chat",
        "gen_ai.provider.name": "openai",
        "gen_ai.request.model": model,
        "gen_ai.response.id": f"reply-{number}",
        "gen_ai.usage.input_tokens": 100 + number,
        "gen_ai.usage.output_tokens": 7,
        "gen_ai.input.messages": _messages("user", text or f"Question {number}"),
        "gen_ai.output.messages": _messages("assistant", f"Answer {number}"),
    } | ({"session.id": session} if session else {})


def call(number, *, at=None, **options):
    """Return a trace of one call, by default `number` times two seconds after START."""
    return span(
        number, number, "chat", at=2 * number if at is None else at, attributes=chat(number, **options)
    )


def request(spans, *, service="shop", scope="app"):
    resource = {"attributes": pairs({"service.name": service})}
    return {
        "resourceSpans": [{"resource": resource, "scopeSpans": [{"scope": {"name": scope}, "spans": spans}]}]
    }


def write(path, *requests):
    path.write_text("".join(json.dumps(each) + "\n" for each in requests), encoding="utf-8")
    return path


def pairs(attributes):
    return [
        {"key": key, "value": {"intValue" if isinstance(value, int) else "stringValue": str(value)}}
        for key, value in attributes.items()
    ]


def _messages(role, text):
    return json.dumps([{"role": role, "parts": [{"type": "text", "content": text}]}])
