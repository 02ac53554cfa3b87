"""Finds the tools' results that are marked as errors, in a request or in a framework's state."""

from spanferry.model.messages import Message
from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.shapes.messages import is_message, read_messages
from spanferry.translation.dialects.values import find_nested

# A text without any of these marks no result, and is not decoded.
_MARKERS = ('"status": "error"', '"status":"error"', '_error": true', '_error":true')
_MAX_DEPTH = 6


def find_failed_results(value: object) -> list[Message]:
    if not (isinstance(value, str) and "error" in value and any(map(value.__contains__, _MARKERS))):
        return []
    return [message for message in read_messages(messages_in(value)) if message.outcome]


def messages_in(value: object) -> list[object]:
    """Return the messages in an attribute's JSON, wherever it holds them."""
    return list(find_nested(load(value), is_message, _MAX_DEPTH))
