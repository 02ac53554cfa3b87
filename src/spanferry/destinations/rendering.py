"""The renderers share these ways to write JSON, times, and a request in OpenAI's chat format."""

from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

import msgspec

from spanferry.model.calls import UNKNOWN, Failure, ModelCall

_EPOCH = datetime(1970, 1, 1)
_LAST_NS = 2**64 - 1  # OTLP's last time, in the year 2554
MAX_DEPTH = 200
_MAX_INT_BITS = 1024  # beyond a float, and beyond what most JSON readers take

_encode = msgspec.json.Encoder().encode


def encode(value: Any) -> bytes:
    """Return one line of valid UTF-8 JSON, whatever the value holds."""
    try:
        return _encode(value)
    except (ValueError, TypeError, OverflowError, RecursionError):
        return _encode(json_safe(value))


def json_safe(value: Any, depth: int = 0) -> Any:
    """Return a copy in which the parts that JSON cannot hold are replaced, and the rest is kept."""
    if isinstance(value, str):
        if value.isascii():
            return str.__str__(value)  # a subclass becomes plain text
        return str.encode(value, "utf-16", "surrogatepass").decode("utf-16", "replace")
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, float):
        return float(value)
    if isinstance(value, int):
        return int(value) if value.bit_length() <= _MAX_INT_BITS else "[number too large]"
    if depth >= MAX_DEPTH:
        return "[nested too deeply]"
    if isinstance(value, msgspec.Struct):
        fields = msgspec.structs.asdict(value)
        return type(value)(**{name: json_safe(field, depth + 1) for name, field in fields.items()})
    if isinstance(value, dict):
        return {json_safe(str(key)): json_safe(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item, depth + 1) for item in value]
    return f"[{type(value).__name__}]"


def timestamp(time_ns: int) -> str:
    """Return ISO 8601 in UTC, to the microsecond. A time out of range becomes the nearest in range."""
    if not 0 <= time_ns <= _LAST_NS:
        time_ns = 0 if time_ns < 0 else _LAST_NS
    seconds, rest = divmod(time_ns, 1_000_000_000)
    # Slicing off a leading 1 pads with zeros at half the cost of a format.
    return f"{_second(seconds)}.{str(rest + 1_000_000_000)[1:7]}Z"


@lru_cache(maxsize=256)
def _second(seconds: int) -> str:
    return (_EPOCH + timedelta(0, seconds)).isoformat()


def milliseconds(duration_ns: int) -> int:
    return (duration_ns + 500_000) // 1_000_000 if duration_ns > 0 else 0


def chat_request(call: ModelCall) -> dict[str, Any]:
    request: dict[str, Any] = {}
    if model := call.request_model or call.response_model:
        request["model"] = model
    if call.messages:
        request["messages"] = call.messages
    if call.tools:
        request["tools"] = call.tools
    if call.parameters:
        request.update(call.parameters)
    return request


def total_tokens(call: ModelCall) -> int | None:
    """Return the sum of input and output tokens, if both are known. An embedding has only input tokens."""
    if call.input_tokens is None:
        return None
    if call.output_tokens is None:
        return call.input_tokens if call.operation == "embedding" else None
    return call.input_tokens + call.output_tokens


def error_message(failure: Failure) -> str:
    return failure.message or failure.type or (f"HTTP {failure.status}" if failure.status else UNKNOWN)
