"""A paged list may be longer than memory, as it keeps its full pages in a temporary file."""

import io
import pickle
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

_PAGE_SIZE = 1 << 18


class PageFile:
    """This temporary file holds pages. It is made on first use, and only this process can reach it."""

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


class PagedList:
    """This list holds its last page in memory and the others in a file. Items may hold paged lists too."""

    def __init__(
        self, page_file: PageFile, offsets: list[int] | None = None, page: list[Any] | None = None
    ) -> None:
        self._page_file = page_file
        self._offsets = offsets or []
        self._page = page or []
        self._page_size = 0

    def append(self, item: Any, size: int) -> None:
        self._page.append(item)
        self._page_size += size
        if self._page_size > _PAGE_SIZE:
            self._offsets.append(self._page_file.store(self._page))
            self._page, self._page_size = [], 0

    def __iter__(self) -> Iterator[Any]:
        for offset in self._offsets:
            yield from self._page_file.load(offset)
        yield from self._page

    def __reduce__(self) -> tuple[Any, ...]:
        return PagedList, (self._offsets, self._page)


class _PageReader(pickle.Unpickler):
    """This unpickler gives each paged list its file back, which cannot be stored with it."""

    def __init__(self, file: IO[bytes], page_file: PageFile) -> None:
        super().__init__(file)
        self._page_file = page_file

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return partial(PagedList, self._page_file) if found is PagedList else found
