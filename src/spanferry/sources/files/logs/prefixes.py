"""Takes off what journalctl, container runtimes and their tools put before each line of output.

It works on bytes, since a long line may have been split in the middle of a character.
"""

import codecs
import re
from collections.abc import Iterator

from spanferry.sources.files.chunks import Chunks, as_file
from spanferry.sources.files.logs.entries import LogEntry

_CLOCK = r"\d\d:\d\d:\d\d(?:\.\d{1,9})?"
_LOCAL_TIME = rf"\d{{4}}-\d\d-\d\dT{_CLOCK}"
_TIME = rf"{_LOCAL_TIME}(?:Z|[+-]\d\d:?\d\d)?"
_JOURNAL_TIME = (
    rf"(?:[^\s\d]{{3,8}} [ \d]\d {_CLOCK}|{_TIME}|\w{{3}} \d{{4}}-\d\d-\d\d {_CLOCK} \S{{1,6}}"
    r"|\d{10}\.\d{6}|\[ *\d+\.\d{6}\])"
)
_COLOUR = r"(?:\x1b\[[\d;]{1,12}m)?"
_END = r"(?: |$)"  # an empty line may have lost the space

# The first that fits is taken. What their groups capture tells one output stream from another.
_PREFIX = re.compile(
    "|".join(
        (
            rf"{_TIME} (?P<cri>stdout|stderr) (?:F|(?P<partial>P)){_END}",
            rf"{_JOURNAL_TIME} (?P<journal>(?:[\w.-]+ )?[^\s\[]{{1,200}}\[\d+\]):{_END}",
            rf"{_COLOUR}(?P<compose>[\w.@-]{{1,200}}) {{1,200}}\|{_COLOUR}{_END}{_COLOUR}(?:{_TIME}{_END})?",
            rf"\[pod/(?P<kubectl>[\w./-]{{1,400}})\]{_END}(?:{_TIME}{_END})?",
            rf"{_LOCAL_TIME}\+00:00 (?P<aws_logs_tail>\w[\w/$.:\[\]#-]{{0,511}}) ",
            rf"{_TIME}{_END}",  # `--timestamps`, and CloudWatch's export to S3
        )
    ).encode(),
    re.M,
)
_BEFORE_RECORD = re.compile(rb'^(?:%b)\{(?:\r?$|")' % _PREFIX.pattern, re.M)
_LINES_TO_JUDGE = 50
_MAX_READ = 1 << 22

_JOURNAL_LINE_MAX = 48 << 10
_DOCKER_LINE_MAX = 16 << 10
_DOCKER_TIME = re.compile(rb"\d{4}-\d\d-\d\dT[\d:]{8}\.\d{9}(?:Z|[+-]\d\d:\d\d) ")


def has_prefixes(start: bytes) -> bool:
    """Return whether most of the first lines have a prefix, or a record near the start has one."""
    lines = list(filter(bytes.strip, start.splitlines()))[:_LINES_TO_JUDGE]
    with_prefix = sum(bool(_PREFIX.match(line)) for line in lines)
    return 2 * with_prefix > len(lines) or bool(_BEFORE_RECORD.search(start))


def prefixed_entries(chunks: Chunks) -> Iterator[tuple[int, LogEntry]]:
    """Yield each line with its number. A line with no prefix belongs to the source of the one before."""
    file, source, number, at_line_start = as_file(chunks), "", 0, True
    while line := file.readline(_MAX_READ):
        number += at_line_start
        line = line.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
        match = _PREFIX.match(line) if at_line_start else None
        at_line_start = line.endswith(b"\n")
        if match:
            source = repr(match["cri"] or (match.lastgroup and match[match.lastgroup]))
            line = _without_added_text(line[match.end() :], match)
        yield number, LogEntry(source, line)


def _without_added_text(line: bytes, prefix: re.Match[bytes]) -> bytes:
    """Remove the line end or the timestamps that were added where a long line was split."""
    if prefix["partial"] or (prefix["journal"] and len(line) == _JOURNAL_LINE_MAX + 1):
        return line.removesuffix(b"\n")
    if len(line) < _DOCKER_LINE_MAX or not _DOCKER_TIME.search(prefix[0]):
        return line
    parts, position = [], 0
    while stamp := _DOCKER_TIME.match(line, position + _DOCKER_LINE_MAX):
        parts.append(line[position : stamp.start()])
        position = stamp.end()
    return b"".join((*parts, line[position:]))
