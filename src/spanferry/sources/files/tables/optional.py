"""Reads Parquet files and workbooks, whose libraries are an extra and are imported only when needed."""

from collections.abc import Iterator
from importlib import import_module
from typing import NamedTuple

from spanferry.errors import InputError
from spanferry.sources.files.archives import ZIP_MAGIC, InputFile, seekable
from spanferry.sources.files.recognition import FormatRecogniser
from spanferry.sources.files.records import Location, ReadProblem, ReadResult


class TableReader(NamedTuple):
    """A module of this package with a function `rows`, and what it reads."""

    module: str
    reads: str


# `archives` has unpacked every zip that is not a workbook.
READERS = {b"PAR1": TableReader("parquet", "Parquet"), ZIP_MAGIC: TableReader("workbooks", "Excel")}


def read_table(file: InputFile, reader: TableReader, recogniser: FormatRecogniser) -> Iterator[ReadResult]:
    try:
        rows = import_module(f"{__package__}.{reader.module}").rows
    except ImportError as error:
        cause = f"{reader.reads} files need an extra: pip install 'spanferry[tables]' ({error})"
        yield ReadProblem(Location(file.name), cause)
        return
    with seekable(file) as content:
        try:
            for row in rows(file.name, content, recogniser.is_header):
                yield from [row] if isinstance(row, ReadProblem) else recogniser.read(row[1], row[0])
        except InputError as error:
            yield ReadProblem(Location(file.name), str(error))
