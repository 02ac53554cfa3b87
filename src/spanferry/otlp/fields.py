"""Says what OTLP's fields mean, in either encoding."""

import re
from typing import Any

from spanferry.model.telemetry import Attributes

STATUS_OK = 1
STATUS_ERROR = 2
REMOTE_PARENT = 0x300  # two bits of a span's flags: whether it is known, and whether it is so

# Arrays and maps inside one value. A map takes three of the 100 levels that protobuf's parsers allow.
MAX_DEPTH = 32

_SURROGATE = re.compile("[\ud800-\udfff]")


class TooDeepError(ValueError):
    """A value is nested deeper than `MAX_DEPTH`."""


def event_name(field: str, attributes: Attributes) -> str:
    name: Any = field or attributes.get("event.name")
    return name if isinstance(name, str) else ""


def valid_text(text: str) -> str:
    """Replace lone surrogates, which UTF-8 cannot hold."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)
