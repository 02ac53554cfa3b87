"""Takes off what journalctl, container runtimes and their tools put before each line of output."""

import re
from collections.abc import Iterator

from spanferry.sources.files.logs.entries import LogEntry
from spanferry.sources.files.text import TextCursor

_CLOCK = r"\d\d:\d\d:\d\d(?:\.\d{1,9})?"
_LOCAL_TIME = rf"\d{{4}}-\d\d-\d\dT{_CLOCK}"
_TIME = rf"{_LOCAL_TIME}(?:Z|[+-]\d\d:?\d\d)?"
_JOURNAL_TIME = (
    rf"(?:[^\W\d]{{3,5}}\.? [ \d]\d {_CLOCK}|{_TIME}|\w{{3}} \d{{4}}-\d\d-\d\d {_CLOCK} \S{{1,6}}"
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
    ),
    re.M,
)
_BEFORE_RECORD = re.compile(rf'^(?:{_PREFIX.pattern})\{{(?:\r?$|")', re.M)
_LINES_TO_JUDGE = 50

_JOURNAL_LINE_MAX = 48 << 10
_DOCKER_LINE_MAX = 16 << 10
_DOCKER_TIME = re.compile(rb"\d{4}-\d\d-\d\dT[\d:]{8}\.\d{9}(?:Z|[+-]\d\d:\d\d) ")


def has_prefixes(cursor: TextCursor) -> bool:
    """Return whether most of the first lines have a prefix, or a record near the start has one."""
    cursor.fill()
    start = cursor.ahead(1 << 16)
    lines = start.splitlines()[:_LINES_TO_JUDGE]
    with_prefix = sum(bool(_PREFIX.match(line)) for line in lines)
    return 2 * with_prefix > len(lines) or bool(_BEFORE_RECORD.search(start))


def prefixed_entries(cursor: TextCursor) -> Iterator[tuple[int, LogEntry]]:
    """Yield each line with its number. A line with no prefix belongs to the source of the one before."""
    source, at_line_start = "", True
    while True:
        number, text = cursor.line, cursor.take_line()
        if not text:
            return
        match = _PREFIX.match(text) if at_line_start else None
        at_line_start = text.endswith("\n")
        if match:
            source = match["cri"] or (match[match.lastgroup] if match.lastgroup else "")
            text = _without_added_text(text[match.end() :], match)
        yield number, LogEntry(source, text)


def _without_added_text(text: str, prefix: re.Match[str]) -> str:
    """Remove the line end or the timestamps that were added where a long line was split."""
    if prefix["partial"] or (prefix["journal"] and len(text.encode()) == _JOURNAL_LINE_MAX + 1):
        return text.removesuffix("\n")
    if len(text) < _DOCKER_LINE_MAX // 4 or not _DOCKER_TIME.search(prefix[0].encode()):
        return text
    data, parts, position = text.encode(), [], 0
    while stamp := _DOCKER_TIME.match(data, position + _DOCKER_LINE_MAX):
        parts.append(data[position : stamp.start()])
        position = stamp.end()
    return b"".join((*parts, data[position:])).decode()
