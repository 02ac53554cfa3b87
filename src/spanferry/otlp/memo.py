"""A bounded cache for the small things that every request repeats."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class Memo(dict[bytes, T]):
    """Maps encoded bytes to what `decode` makes of them. A hit runs no Python code.

    It starts afresh when it is full, which costs less than tracking use and is safe between threads.
    """

    def __init__(self, decode: Callable[[bytes], T], *, entries: int, longest: int) -> None:
        self._decode = decode
        self._entries = entries
        self._longest = longest

    def __missing__(self, raw: bytes) -> T:
        value = self._decode(raw)
        if len(raw) <= self._longest:
            if len(self) >= self._entries:
                self.clear()
            self[raw] = value
        return value
