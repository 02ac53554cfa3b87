"""The protobuf and JSON decoders share their result, their reasons to reject a span, and a cache."""

from collections.abc import Callable
from typing import TypeVar

from msgspec import Struct

from spanferry.model.telemetry import Batch

BAD_TRACE_ID = "its trace id is not 16 bytes, or is all zero"
BAD_SPAN_ID = "its span id is not 8 bytes, or is all zero"
MALFORMED = "it is malformed"

T = TypeVar("T")


class Decoded(Struct):
    """A decoded request holds what could be read, and why the rest was rejected."""

    batch: Batch
    rejected: list[str]  # one reason for each span or log record that was left out


class BoundedCache(dict[bytes, T]):
    """This cache maps encoded bytes that every request repeats to what `decode` makes of them.

    A hit runs no Python code. It is emptied when it is full, which costs less than tracking use and is safe
    between threads.
    """

    def __init__(self, decode: Callable[[bytes], T], *, max_entries: int, max_key_size: int) -> None:
        self._decode = decode
        self._max_entries = max_entries
        self._max_key_size = max_key_size

    def __missing__(self, raw: bytes) -> T:
        value = self._decode(raw)
        if len(raw) <= self._max_key_size:
            if len(self) >= self._max_entries:
                self.clear()
            self[raw] = value
        return value
