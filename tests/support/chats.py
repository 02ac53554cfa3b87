"""Small OTLP/JSON requests, and the settings under which `serve` passes them on at once."""

import json
import time
from itertools import count

import yaml

_numbers = count(1)


def chat(service="shop", question="Roll a die.", **attributes):
    """A whole trace of one call. Write an attribute's dots as `__`; a question of None records no content."""
    number, now = next(_numbers), time.time_ns()
    values = {
        "gen_ai.operation.name": "chat",
        "gen_ai.provider.name": "openai",
        "gen_ai.request.model": "gpt-4o",
        "gen_ai.usage.input_tokens": 10,
        "gen_ai.usage.output_tokens": 1,
    }
    if question is not None:
        values["gen_ai.input.messages"] = _messages("user", question)
        values["gen_ai.output.messages"] = _messages("assistant", f"Answer {number}")
    span = {
        "traceId": f"{number:032x}",
        "spanId": f"{number:016x}",
        "name": "chat",
        "startTimeUnixNano": now - 250_000_000,
        "endTimeUnixNano": now,
        "attributes": _attributes(values | {key.replace("__", "."): v for key, v in attributes.items()}),
    }
    resource = {"attributes": _attributes({"service.name": service})}
    return json.dumps({"resourceSpans": [{"resource": resource, "scopeSpans": [{"spans": [span]}]}]})


def hasty_config(folder, **sections):
    """The path of a settings file in which a whole trace waits for nothing."""
    processors = {"assembly": {"settle_wait": "0s"}} | sections.pop("processors", {})
    path = folder / "spanferry.yaml"
    path.write_text(yaml.safe_dump({"processors": processors, **sections}))
    return path


def _messages(role, text):
    return json.dumps([{"role": role, "parts": [{"type": "text", "content": text}]}])


def _attributes(values):
    return [
        {"key": key, "value": {"intValue" if isinstance(value, int) else "stringValue": value}}
        for key, value in values.items()
    ]
