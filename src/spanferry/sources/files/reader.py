"""Reads paths into batches of spans and log records, whatever the files' format and size.

`archives` turns the paths into files of bytes. `_read_layout` picks a layout from each one's first bytes:
`protobuf`, a binary table, or `text` that holds CSV (`tables`), a log (`logs`) or JSON (`json_stream`).
`recognition` then finds the format of each record, and that format, from `formats`, makes its spans.
"""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from io import BytesIO
from itertools import chain

from spanferry.diagnostics.formatting import printable
from spanferry.errors import SettingsError, StateError
from spanferry.model.telemetry import Batch, LogRecord, Span
from spanferry.otlp import json
from spanferry.sources.files import protobuf, text
from spanferry.sources.files.archives import InputFile, open_inputs, total_size
from spanferry.sources.files.chunks import as_file, chunks_of
from spanferry.sources.files.formats.base import FileFormat
from spanferry.sources.files.formats.otlp import OtlpFormat
from spanferry.sources.files.formats.registry import FORMATS
from spanferry.sources.files.logs.prefixes import has_prefixes, prefixed_entries
from spanferry.sources.files.recognition import FormatRecogniser
from spanferry.sources.files.records import (
    DecodedRequest,
    Location,
    ProblemHandler,
    ReadProblem,
    ReadResult,
    TableRow,
)
from spanferry.sources.files.tables import delimited
from spanferry.sources.files.tables.optional import READERS, read_table
from spanferry.sources.files.text import TextCursor
from spanferry.sources.files.undated import with_times

__all__ = ["FORMAT_NAMES", "read_files", "total_size"]

FORMAT_NAMES = tuple(each.name for each in FORMATS)

_BATCH_ITEMS = 512
_BATCH_CHARACTERS = 4 << 20
_MAX_FAST_LINE = 12 << 20

_UNSUPPORTED = {
    b"SQLite format 3": "an SQLite database; export its traces with the tool that wrote it",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx with no password",
}


def read_files(
    paths: Sequence[str],
    *,
    format_name: str | None = None,
    on_problem: Callable[[str], None],
    on_progress: Callable[[int], None] | None = None,
) -> Iterator[Batch]:
    """Read files, folders and `-`, which is standard input. A trace may be spread over any batches.

    `on_problem` gets one line for each broken record or unreadable file, and reading goes on.
    `on_progress` gets the bytes read from disk so far, which end at `total_size`.
    """
    formats = [each() for each in FORMATS if format_name in (None, each.name)]
    if not formats:
        raise SettingsError(f"there is no format {format_name!r}; choose from {', '.join(FORMAT_NAMES)}")
    done = 0

    def count(size: int) -> None:
        nonlocal done
        done += size
        if on_progress:
            on_progress(done)

    def report(problem: ReadProblem) -> None:
        on_problem(printable(str(problem)))

    return _batches(with_times(_read_all(paths, formats, report, count)), report)


def _read_all(
    paths: Sequence[str], formats: list[FileFormat], report: ProblemHandler, count: Callable[[int], None]
) -> Iterator[ReadResult]:
    with ExitStack() as stack:
        for each in formats:
            stack.callback(each.close)
        try:
            for file in open_inputs(paths, report, count):
                yield from _read_file(file, formats, report)
            for each in formats:
                yield from each.finish()
        except (OSError, sqlite3.Error) as error:  # errors of the input itself were reported as problems
            raise StateError(
                f"Cannot write to the temporary folder: {error}. Set TMPDIR to one with more room."
            ) from None


def _read_file(
    file: InputFile, formats: Sequence[FileFormat], report: ProblemHandler
) -> Iterator[ReadResult]:
    otlp = next((each for each in formats if isinstance(each, OtlpFormat)), None)
    with closing(FormatRecogniser(file, formats, report)) as recogniser:
        yield from _read_layout(file, recogniser, otlp)
        yield from recogniser.read_log_entries()
        recogniser.finish(empty=not file.head.strip())


def _read_layout(
    file: InputFile, recogniser: FormatRecogniser, otlp: OtlpFormat | None
) -> Iterator[ReadResult]:
    """Tell from a file's first bytes how its records are laid out, and read them."""
    name, head, chunks = file.name, file.head, file.chunks
    if reader := READERS.get(head[:4]):
        yield from read_table(file, reader, recogniser)
    elif text.wide_encoding(head):
        yield from _read_text(file, recogniser)
    elif otlp and protobuf.is_framed(head):
        yield from protobuf.read_frames(name, chunks)
    elif otlp and protobuf.is_protobuf(head):
        yield from protobuf.read_protobuf(name, chunks)
    elif found := _describe_binary(head):
        recogniser.refuse(found)
    elif otlp and head.startswith((b'{"resourceSpans', b'{"resourceLogs', b'{"resourceMetrics')):
        yield from _read_otlp_lines(file, recogniser, otlp)
    else:
        yield from _read_text(file, recogniser)


def _is_log(head: bytes, recogniser: FormatRecogniser) -> bool:
    """Return whether the lines have prefixes. A table's rows, or the text in them, may only look so."""
    start = b"".join(text.as_utf8(head, iter([head])))
    cursor = TextCursor(iter([start.decode(errors="replace").replace("\r", "")]), 1)
    return has_prefixes(start) and not delimited.find_header(cursor, recogniser.is_header)


def _describe_binary(head: bytes) -> str | None:
    """Say what a file is, unless it is text. A log truncated while open starts with zeros, and is text."""
    for magic, found in _UNSUPPORTED.items():
        if head.startswith(magic):
            return found
    return f"binary data that starts with {head[:8].hex(' ')}" if b"\0" in head.lstrip(b"\0")[:32] else None


def _read_otlp_lines(file: InputFile, recogniser: FormatRecogniser, otlp: OtlpFormat) -> Iterator[ReadResult]:
    """Read the commonest large file by a fast path, up to the first line that needs repair."""
    lines = as_file(file.chunks)
    number = 1
    while line := lines.readline(_MAX_FAST_LINE):
        try:
            if not line.isspace():
                yield DecodedRequest(json.decode_strict(line).batch, len(line))
                recogniser.set_format(otlp)
        except json.NEEDS_REPAIR:
            rest = file._replace(chunks=chain(chunks_of(BytesIO(line).read), chunks_of(lines.read)))
            yield from _read_text(rest, recogniser, number)
            return
        number += 1


def _read_text(file: InputFile, recogniser: FormatRecogniser, first_line: int = 1) -> Iterator[ReadResult]:
    if first_line == 1 and _is_log(file.head, recogniser):
        for line, entry in prefixed_entries(text.as_utf8(file.head, file.chunks)):
            recogniser.add_log_entry(line, entry)
        return
    cursor = TextCursor(text.decode(file.name, file.head, file.chunks), first_line)
    if header := delimited.find_header(cursor, recogniser.is_header):
        for line, row in delimited.rows(cursor, header, recogniser.is_header):
            location = Location(file.name, line)
            yield from (
                recogniser.read(row, location)
                if isinstance(row, TableRow)
                else [ReadProblem(location, str(row))]
            )
    else:
        yield from recogniser.read_json(cursor)


def _batches(items: Iterable[ReadResult], report: ProblemHandler) -> Iterator[Batch]:
    batch, size = Batch(), 0
    for item in items:
        if isinstance(item, ReadProblem):
            report(item)
            continue
        if isinstance(item, Span):
            batch.spans.append(item)
        elif isinstance(item, LogRecord):
            batch.logs.append(item)
        else:
            batch.spans += item.batch.spans
            batch.logs += item.batch.logs
        size += _size(item)
        if size >= _BATCH_CHARACTERS or len(batch.spans) + len(batch.logs) >= _BATCH_ITEMS:
            yield batch
            batch, size = Batch(), 0
    if batch.spans or batch.logs:
        yield batch


def _size(item: Span | LogRecord | DecodedRequest) -> int:
    if isinstance(item, DecodedRequest):
        return item.size
    rest = item.events if isinstance(item, Span) else item.body
    values = (*item.attributes.values(), rest) if rest else item.attributes.values()
    return sum(len(value if isinstance(value, str) else repr(value)) for value in values)
