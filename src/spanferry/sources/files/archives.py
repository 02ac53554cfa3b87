"""Finds the files in folders, standard input, compressed files and archives.

Compression and archives are recognised by their content, never by their names. Only what a folder or an
archive holds beside its traces, such as a README, is known by its name.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any, NamedTuple

from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import log
from spanferry.sources.compression import CORRUPT, ZSTD_MAGIC, decompress
from spanferry.sources.files.chunks import Chunks, as_file, chunks_of, peek
from spanferry.sources.files.records import Location, ProblemHandler, ReadProblem

ZIP_MAGIC = b"PK\x03\x04"

_MAX_NESTING = 4
_DOCUMENT = re.compile(
    r"(readme|licen[cs]e|notice|changelog|copying|\w+sums)(\.txt)?|aws-logs-write-test"
    r"|.*\.(md|rst|pdf|docx?|pptx?|png|jpe?g|gif|svg|py|ipynb|js|ts|sh|sql|toml|ya?ml|md5|sha\d+|crc)",
    re.I,
)
_DATA = re.compile(r"\.(\w*json\w*|[ct]sv|pb|binpb|proto|parquet|xlsx?|db|sqlite3?)\b", re.I)
# zipfile says "encrypted" and "unsupported method" with a RuntimeError, and "bad name" with a ValueError.
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    *CORRUPT,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


class InputFile(NamedTuple):
    """An input file is one stream of bytes to read, already unpacked and decompressed."""

    name: str
    head: bytes
    chunks: Chunks  # from the first byte; valid until the next input is asked for
    on_disk: IO[bytes] | None = None  # the same bytes, if they are a file of their own
    may_be_other: bool = False  # the user did not name it, and its name does not promise traces


def total_size(paths: Sequence[str]) -> int | None:
    """Return the bytes on disk, or None if a pipe is among the paths."""
    if any(path == "-" or Path(path).is_fifo() for path in paths):
        return None
    return sum(_size(file) for path in paths for file in _files(Path(path), lambda problem: None))


def open_inputs(
    paths: Sequence[str], report: ProblemHandler, on_progress: Callable[[int], None]
) -> Iterator[InputFile]:
    for path in paths:
        if path == "-":
            chunks = _metered(chunks_of(sys.stdin.buffer.read), on_progress)
            yield from _unpack(InputFile("standard input", b"", chunks), report)
            continue
        for file in _files(Path(path), report):
            try:
                opened = _MeteredFile(file, on_progress)
            except OSError as error:
                report(_unreadable(str(file), error))
                continue
            with opened:
                found = InputFile(str(file), b"", chunks_of(opened.read), opened)
                yield from _unpack(found, report) if file == Path(path) else _unpack_member(found, report)
                opened.count_the_rest()


def _decompressed(open_file: Callable[[IO[bytes]], Any], chunks: Chunks) -> Chunks:
    with open_file(as_file(chunks)) as file:
        yield from chunks_of(file.read1)


_DECOMPRESSORS: dict[bytes, Callable[[Chunks], Chunks]] = {
    b"\x1f\x8b": partial(_decompressed, gzip.open),
    b"BZh": partial(_decompressed, bz2.open),
    b"\xfd7zXZ\x00": partial(_decompressed, lzma.open),
    ZSTD_MAGIC: partial(decompress, "zstd"),
    b"\x50\x2a\x4d\x18": partial(decompress, "zstd"),  # a skippable frame, with which pzstd starts
}


def _files(path: Path, report: ProblemHandler) -> Iterator[Path]:
    if not os.path.isdir(path):  # noqa: PTH112  Path.is_dir raises where the user may not look
        yield path
        return
    found = False
    for folder, folders, names in os.walk(path, onerror=lambda e: report(_unreadable(e.filename, e))):
        folders[:] = sorted(name for name in folders if not _is_ignored(name))
        for file in (Path(folder, name) for name in sorted(names) if not _is_ignored(name)):
            found = True
            # Rotation leaves empty files behind, and a pipe or socket has no size either.
            if _size(file) or not os.path.exists(file):  # noqa: PTH110
                yield file
    if not found:
        report(ReadProblem(Location(str(path)), "the folder holds no files"))


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:
        return 0


def _is_ignored(name: str) -> bool:
    """Return whether a path in a folder or archive is hidden, or was left there by a desktop."""
    return any(
        (part.startswith(".") and part != "..") or part in ("__MACOSX", "Thumbs.db", "desktop.ini")
        for part in PurePosixPath(name).parts
    )


@contextmanager
def seekable(file: InputFile) -> Iterator[IO[bytes]]:
    """Open a file whose index is at its end. One from a pipe or an archive has to be stored first."""
    if file.on_disk and file.on_disk.seekable():
        yield file.on_disk
        return
    with tempfile.TemporaryFile() as copy:
        copy.writelines(file.chunks)
        yield copy


def _unpack_member(file: InputFile, report: ProblemHandler, depth: int = 0) -> Iterator[InputFile]:
    name = PurePath(file.name).name
    if _DOCUMENT.fullmatch(name):
        log.warning("%s is skipped: by its name, it holds no traces", printable(file.name))
    else:
        yield from _unpack(file._replace(may_be_other=not _DATA.search(name)), report, depth)


def _unpack(file: InputFile, report: ProblemHandler, depth: int = 0) -> Iterator[InputFile]:
    head, chunks = peek(_until_damage(file.name, file.chunks, report))
    file = file._replace(head=head, chunks=chunks)
    decompressor = next((d for magic, d in _DECOMPRESSORS.items() if head.startswith(magic)), None)
    is_tar = head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]
    if not (decompressor or is_tar or head.startswith(ZIP_MAGIC)):
        yield file
    elif depth == _MAX_NESTING:
        cause = f"archives are nested more than {_MAX_NESTING} deep; unpack it first"
        report(ReadProblem(Location(file.name), cause))
    elif decompressor:
        yield from _unpack(file._replace(chunks=decompressor(chunks), on_disk=None), report, depth + 1)
    elif is_tar:
        for name, content in _tar_members(file.name, chunks, report):
            yield from _unpack_member(InputFile(name, b"", content), report, depth + 1)
    else:
        yield from _unpack_zip(file, report, depth)


def _unpack_zip(file: InputFile, report: ProblemHandler, depth: int) -> Iterator[InputFile]:
    def content(entry: zipfile.ZipInfo) -> Chunks:
        with archive.open(entry) as member:
            yield from chunks_of(member.read)

    with seekable(file) as stored:
        try:
            archive = zipfile.ZipFile(stored)
        except _DAMAGE as error:
            report(_unreadable(file.name, error))
            return
        if "xl/workbook.xml" in archive.namelist():
            yield file._replace(on_disk=stored)
            return
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if entry.file_size and not _is_ignored(entry.filename):
                member = InputFile(f"{file.name}/{entry.filename}", b"", content(entry))
                yield from _unpack_member(member, report, depth + 1)


def _tar_members(name: str, chunks: Chunks, report: ProblemHandler) -> Iterator[tuple[str, Chunks]]:
    try:
        with tarfile.open(fileobj=as_file(chunks), mode="r|") as archive:
            for entry in archive:
                wanted = entry.isfile() and entry.size and not _is_ignored(entry.name)
                if wanted and (member := archive.extractfile(entry)):
                    yield f"{name}/{entry.name}", chunks_of(member.read)
    except _DAMAGE as error:
        report(_unreadable(name, error))


def _until_damage(name: str, chunks: Chunks, report: ProblemHandler) -> Chunks:
    """Yield the chunks up to any damage and report it, so that all before it is still read."""
    try:
        yield from chunks
    except _DAMAGE as error:
        report(_unreadable(name, error))


def _unreadable(name: str, error: Exception) -> ReadProblem:
    return ReadProblem(Location(name), f"cannot be read: {getattr(error, 'strerror', None) or error}")


def _metered(chunks: Chunks, on_progress: Callable[[int], None]) -> Chunks:
    for chunk in chunks:
        on_progress(len(chunk))
        yield chunk


class _MeteredFile(io.FileIO):
    """This file reports progress that adds up to its size, though parts of a zip are read twice or never."""

    def __init__(self, path: Path, on_progress: Callable[[int], None]) -> None:
        super().__init__(path)
        self._on_progress = on_progress
        self._uncounted = _size(path) if self.seekable() else sys.maxsize

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self._count(min(len(data), self._uncounted))
        return data

    def count_the_rest(self) -> None:
        if self.seekable():
            self._count(self._uncounted)

    def _count(self, size: int) -> None:
        if size:
            self._uncounted -= size
            self._on_progress(size)
