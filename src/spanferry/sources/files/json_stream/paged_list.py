"""Lists that may be longer than memory."""

import io
import pickle
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

_PAGE_SIZE = 1 << 18


class Spool:
    """A temporary file, made on first use, that only this process can reach."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None

    def store(self, page: list[Any]) -> int:
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115  `close` ends it
        offset = self._file.seek(0, io.SEEK_END)
        self._file.write(pickle.dumps(page, pickle.HIGHEST_PROTOCOL))
        return offset

    def load(self, offset: int) -> list[Any]:
        assert self._file
        self._file.seek(offset)
        return _PageReader(self._file, self).load()  # type: ignore[no-any-return]


class LongList:
    """Holds its last page in memory and the others in a spool. Items may hold further long lists."""

    def __init__(self, spool: Spool, offsets: list[int] | None = None, page: list[Any] | None = None) -> None:
        self._spool = spool
        self._offsets = offsets or []
        self._page = page or []
        self._page_size = 0

    def append(self, item: Any, size: int) -> None:
        self._page.append(item)
        self._page_size += size
        if self._page_size > _PAGE_SIZE:
            self._offsets.append(self._spool.store(self._page))
            self._page, self._page_size = [], 0

    def __iter__(self) -> Iterator[Any]:
        for offset in self._offsets:
            yield from self._spool.load(offset)
        yield from self._page

    def __reduce__(self) -> tuple[Any, ...]:
        return LongList, (self._offsets, self._page)


class _PageReader(pickle.Unpickler):
    """Gives each long list its spool back, which cannot be stored with it."""

    def __init__(self, file: IO[bytes], spool: Spool) -> None:
        super().__init__(file)
        self._spool = spool

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return partial(LongList, self._spool) if found is LongList else found
