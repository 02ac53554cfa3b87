"""Finds the tools' results that are marked as errors, in a request or in a framework's state."""

from collections.abc import Iterator

from spanferry.model.messages import Message
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.shapes.messages import is_message, read_messages

# A text without any of these marks no result, and is not decoded.
_MARKERS = ('"status": "error"', '"status":"error"', '_error": true', '_error":true')
_MAX_DEPTH = 6


def find_failed_results(value: object) -> list[Message]:
    if not (isinstance(value, str) and "error" in value and any(map(value.__contains__, _MARKERS))):
        return []
    return [message for message in read_messages(list(messages_in(load(value)))) if message.outcome]


def messages_in(value: object, depth: int = _MAX_DEPTH) -> Iterator[object]:
    """Yield the messages in a value, wherever it holds them."""
    if is_message(value):
        yield value
    elif depth and isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from messages_in(inner, depth - 1)
