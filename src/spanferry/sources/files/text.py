"""From bytes to text, by a byte-order mark or else by the evidence of the bytes."""

import codecs
import io
import logging
import re
from collections.abc import Iterator

from spanferry.diagnostics.formatting import printable
from spanferry.sources.files.chunks import Chunks

log = logging.getLogger("spanferry")

# Stands for bytes of an unknown code page. JSON forbids its first character, so the record counts as broken.
UNREADABLE = "\x1a\ufffd"
UNREADABLE_CAUSE = (
    "the text is neither UTF-8 nor Western European; convert it first, as in `iconv -f CP1251 -t UTF-8`"
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED = ((re.compile(rb"([^\0]\0){4}"), "utf-16-le"), (re.compile(rb"(\0[^\0]){4}"), "utf-16-be"))

# Python's `surrogateescape` turns each byte that is not UTF-8 into one of these.
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_WESTERN_SIGNS = "€„…‘’“”•–—™Œœ\xa0¡¢£§©ª«®°±²µ·º»¼½¿"
_WESTERN = {
    0xDC00 + sign.encode("cp1252")[0]: sign for sign in (*_WESTERN_SIGNS, *map(chr, range(0xC0, 0x100)))
}


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if the file is in either."""
    marked = (encoding for mark, encoding in _MARKS if head.startswith(mark))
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
    told = False
    for text in texts:
        runs = [] if text.isascii() else _STRAY_BYTES.findall(text)
        western = western and all(len(run) <= 3 and _is_western(run) for run in runs)
        western = western and 4 * sum(len(run) == 3 for run in runs) <= len(runs)
        if not runs:
            yield text
        elif western:
            if not told:
                log.warning("%s is not UTF-8, so it is read as Windows-1252", printable(name))
                told = True
            yield text.translate(_WESTERN)
        else:
            yield _STRAY_BYTES.sub(UNREADABLE, text)


def _is_western(run: str) -> bool:
    return all(ord(byte) in _WESTERN for byte in run)
