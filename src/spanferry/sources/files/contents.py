"""Tells from a file's first bytes how its records are laid out, and reads them."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from itertools import chain

from spanferry.otlp import json
from spanferry.sources.files import protobuf as frames
from spanferry.sources.files import tables, text
from spanferry.sources.files.archives import Input
from spanferry.sources.files.chunks import as_file, chunks_of
from spanferry.sources.files.cursor import Cursor
from spanferry.sources.files.formats.otlp import Otlp
from spanferry.sources.files.json_stream.scanner import Scanner
from spanferry.sources.files.prefixes import has_prefixes, without_prefixes
from spanferry.sources.files.recognition import Recogniser
from spanferry.sources.files.records import Format, Item, Location, Problem, Report, Request, Row

_LONGEST_QUICK_LINE = 12 << 20

_FOREIGN = {
    b"PAR1": "a Parquet file; save it as JSON Lines",
    b"SQLite format 3": "an SQLite database; export its traces with the tool that wrote it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV UTF-8",
}


def read_input(file: Input, formats: Sequence[Format], report: Report) -> Iterator[Item]:
    name, head, chunks = file
    otlp = next((each for each in formats if isinstance(each, Otlp)), None)
    recogniser = Recogniser(name, formats, report)
    if text.wide_encoding(head):
        yield from _read_text(file, recogniser)
    elif otlp and frames.is_framed(head):
        yield from frames.read_frames(name, chunks)
    elif otlp and frames.is_protobuf(head):
        yield from frames.read_protobuf(name, chunks)
    elif seen := _binary(head):
        recogniser.refuse(seen)
    elif otlp and head.startswith(b'{"resource'):
        yield from _read_otlp_lines(file, recogniser, otlp)
    else:
        yield from _read_text(file, recogniser)


def _binary(head: bytes) -> str | None:
    """What a file is that is not text. A log that was truncated while open starts with zeros, and is text."""
    for magic, seen in _FOREIGN.items():
        if head.startswith(magic):
            return seen
    return f"binary data that starts with {head[:8].hex(' ')}" if b"\0" in head.lstrip(b"\0")[:32] else None


def _read_otlp_lines(file: Input, recogniser: Recogniser, otlp: Otlp) -> Iterator[Item]:
    """A short cut for the commonest large file, which ends at the first line that needs care."""
    lines = as_file(file.chunks)
    number = 1
    while line := lines.readline(_LONGEST_QUICK_LINE):
        try:
            if not line.isspace():
                yield Request(json.decode_strict(line).batch, len(line))
                recogniser.settle(otlp)
        except json.NEEDS_REPAIR:
            rest = file._replace(chunks=chain(chunks_of(BytesIO(line).read), chunks_of(lines.read)))
            yield from _read_text(rest, recogniser, number)
            return
        number += 1


def _read_text(file: Input, recogniser: Recogniser, first_line: int = 1) -> Iterator[Item]:
    texts = text.decode(*file)
    cursor = Cursor(without_prefixes(texts) if has_prefixes(file.head) else texts, first_line)
    if header := tables.find_header(cursor, recogniser.format_of):
        for line, row in tables.rows(cursor, header, recogniser.format_of):
            place = Location(file.name, line)
            yield from recogniser.read(row, place) if isinstance(row, Row) else [Problem(place, str(row))]
        return
    for line, value in Scanner(cursor, recogniser.holders, recogniser.on_flaw).values():
        yield from recogniser.read(value, Location(file.name, line))
    recogniser.finish(empty=not file.head.strip())
