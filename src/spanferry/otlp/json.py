"""Reads OTLP's JSON encoding: traces, logs, or both in one object."""

from typing import Any

from msgspec import MsgspecError

from spanferry.otlp import json_lenient, json_typed
from spanferry.otlp.decoded import Decoded


def decode(data: bytes) -> Decoded:
    """Read the text of one request."""
    try:
        return json_typed.read_text(data)
    except (MsgspecError, ValueError, RecursionError):
        pass  # the lenient reader either copes or says what is wrong
    return convert(json_lenient.parse(data))


def convert(request: dict[str, Any]) -> Decoded:
    """Read one request that is already parsed."""
    return json_lenient.read_request(request)
