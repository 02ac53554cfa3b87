"""Decodes a file's bytes, and moves through the text.

The encoding comes from a byte-order mark, or else from the evidence of the bytes.
"""

import codecs
import io
import re
from collections.abc import Callable, Iterator

from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import log
from spanferry.sources.files.chunks import Chunks

WINDOW = 1 << 20
_OVERLAP = 1 << 10  # longer than anything that `seek` looks for

# Stands for bytes of an unknown code page. JSON forbids its first character, so the record counts as broken.
UNREADABLE = "\x1a\ufffd"
UNREADABLE_CAUSE = (
    "the text is neither UTF-8 nor Western European; convert it first, as in `iconv -f CP1251 -t UTF-8`"
)

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED = ((re.compile(rb"([^\0]\0){4}"), "utf-16-le"), (re.compile(rb"(\0[^\0]){4}"), "utf-16-be"))

# Python's `surrogateescape` turns each byte that is not UTF-8 into one of these.
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_WESTERN_CHARS = "€„…‘’“”•–—™Œœ\xa0¡¢£§©ª«®°±²µ·º»¼½¿"
_WESTERN = {
    0xDC00 + char.encode("cp1252")[0]: char for char in (*_WESTERN_CHARS, *map(chr, range(0xC0, 0x100)))
}


def wide_encoding(head: bytes) -> str | None:
    """Return UTF-16 or UTF-32, if the file is in either."""
    marked = (encoding for mark, encoding in _BYTE_ORDER_MARKS if head.startswith(mark))
    unmarked = (encoding for pattern, encoding in _UNMARKED if pattern.match(head))
    return next(marked, None) or next(unmarked, None)


def decode(name: str, head: bytes, chunks: Chunks) -> Iterator[str]:
    if encoding := wide_encoding(head):
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        texts = _decode_with(decoder, chunks)
    else:
        decoder = codecs.getincrementaldecoder("utf-8-sig")("surrogateescape")
        texts = _with_code_page(name, _decode_with(decoder, chunks))
    # Where lines end in a bare line feed, a carriage return is part of somebody's text.
    first_line = head.partition(b"\n")[0]
    return _with_line_feeds(texts) if b"\r" in first_line else texts


def as_utf8(head: bytes, chunks: Chunks) -> Chunks:
    """Convert UTF-16, UTF-32 and bare carriage returns, and leave any other bytes as they are."""
    if wide_encoding(head):
        return map(str.encode, decode("", head, chunks))
    return chunks if b"\n" in head or b"\r" not in head else (chunk.replace(b"\r", b"\n") for chunk in chunks)


def _decode_with(decoder: codecs.IncrementalDecoder, chunks: Chunks) -> Iterator[str]:
    for chunk in chunks:
        yield decoder.decode(chunk)
    yield decoder.decode(b"", final=True)


def _with_line_feeds(texts: Iterator[str]) -> Iterator[str]:
    decoder = io.IncrementalNewlineDecoder(None, translate=True)
    for text in texts:
        yield decoder.decode(text)
    yield decoder.decode("", final=True)


def _with_code_page(name: str, texts: Iterator[str]) -> Iterator[str]:
    """Read stray bytes as Windows-1252 while they look like it, which is one or two amid ASCII."""
    western = True
    warned = False
    for text in texts:
        runs = [] if text.isascii() else _STRAY_BYTES.findall(text)
        western = western and all(len(run) <= 3 and _is_western(run) for run in runs)
        western = western and 4 * sum(len(run) == 3 for run in runs) <= len(runs)
        if not runs:
            yield text
        elif western:
            if not warned:
                log.warning("%s is not UTF-8, so it is read as Windows-1252", printable(name))
                warned = True
            yield text.translate(_WESTERN)
        else:
            yield _STRAY_BYTES.sub(UNREADABLE, text)


def _is_western(run: str) -> bool:
    return all(ord(byte) in _WESTERN for byte in run)


class TextCursor:
    """A cursor is a window that moves along a text too long to hold in memory."""

    def __init__(self, texts: Iterator[str], line: int, file_line: Callable[[int], int] = int) -> None:
        """`file_line` finds a line in the file, if the text is only a part of that."""
        self.text = ""
        self.pos = 0
        self.ended = False  # `text` reaches to the end of the file
        self._texts = texts
        self._dropped = 0
        self._file_line = file_line
        self._line = line
        self._line_pos = 0

    @property
    def line(self) -> int:
        return self.line_at(self.pos)

    def line_at(self, position: int) -> int:
        """Return the file's line for a position at or after the cursor."""
        self._count_lines()
        return self._file_line(self._line + self.text.count("\n", self.pos, position))

    def _count_lines(self) -> None:
        self._line += self.text.count("\n", self._line_pos, self.pos)
        self._line_pos = self.pos

    @property
    def offset(self) -> int:
        return self._dropped + self.pos

    def fill(self, size: int = WINDOW) -> None:
        """Read until at least `size` characters are ahead, if the file has them."""
        ahead = len(self.text) - self.pos
        if ahead >= size or self.ended:
            return
        self._count_lines()
        self._dropped += self.pos
        parts = [self.text[self.pos :]]
        self.text, self.pos, self._line_pos = "", 0, 0
        for text in self._texts:
            parts.append(text)
            ahead += len(text)
            if ahead >= size + WINDOW:
                break
        else:
            self.ended = True
        self.text = "".join(parts)

    def skip(self, run: re.Pattern[str]) -> str:
        """Move past a run of characters, and return the next one, or "" at the end."""
        while True:
            self.fill()
            if match := run.match(self.text, self.pos):
                self.pos = match.end()
            if self.pos < len(self.text) or self.ended:
                return self.text[self.pos : self.pos + 1]

    def seek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Move to the end of the next match, or else of the file."""
        while True:
            self.fill()
            if match := pattern.search(self.text, self.pos):
                self.pos = match.end()
                return match
            if self.ended:
                self.pos = len(self.text)
                return None
            self.pos = len(self.text) - _OVERLAP

    def ahead(self, size: int) -> str:
        return self.text[self.pos : self.pos + size]
