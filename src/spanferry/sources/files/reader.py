"""From paths to batches of spans and log records, whatever the files' format and size."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack

from spanferry.diagnostics.formatting import printable
from spanferry.errors import SettingsError, StateError
from spanferry.model.telemetry import Batch, LogRecord, Span
from spanferry.sources.files.archives import open_inputs, total_size
from spanferry.sources.files.contents import read_input
from spanferry.sources.files.formats.registry import FORMATS
from spanferry.sources.files.records import Format, Item, Problem, Report, Request

__all__ = ["FORMAT_NAMES", "read_files", "total_size"]

FORMAT_NAMES = tuple(each.name for each in FORMATS)

_BATCH_ITEMS = 512
_BATCH_CHARACTERS = 4 << 20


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

    def report(problem: Problem) -> None:
        on_problem(printable(str(problem)))

    return _batches(_items(paths, formats, report, count), report)


def _items(
    paths: Sequence[str], formats: list[Format], report: Report, count: Callable[[int], None]
) -> Iterator[Item]:
    with ExitStack() as stack:
        for each in formats:
            stack.callback(each.close)
        try:
            for file in open_inputs(paths, report, count):
                yield from read_input(file, formats, report)
            for each in formats:
                yield from each.finish()
        except (OSError, sqlite3.Error) as error:  # those of the input itself are problems by now
            raise StateError(
                f"Cannot write to the temporary folder: {error}. Set TMPDIR to one with more room."
            ) from None


def _batches(items: Iterable[Item], report: Report) -> Iterator[Batch]:
    batch, size = Batch(), 0
    for item in items:
        if isinstance(item, Problem):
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


def _size(item: Span | LogRecord | Request) -> int:
    if isinstance(item, Request):
        return item.size
    rest = item.events if isinstance(item, Span) else item.body
    values = (*item.attributes.values(), rest) if rest else item.attributes.values()
    return sum(len(value if isinstance(value, str) else repr(value)) for value in values)
