"""Decompresses in bounded steps, so that a small input cannot grow past a limit unseen."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import zstandard

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
CORRUPT = (zlib.error, zstandard.ZstdError)


class _Codec(NamedTuple):
    decoder_for: Callable[[bytes], Any]
    step: int  # of input, as zstandard cannot limit its output; at the highest ratio it becomes about 8 MiB


def _deflate(start: bytes) -> Any:
    """HTTP's deflate has a zlib header, but some clients leave it out."""
    has_header = start[0] & 0x0F == zlib.DEFLATED and int.from_bytes(start[:2]) % 31 == 0
    return zlib.decompressobj(zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)


CODECS = {
    "gzip": _Codec(lambda _: zlib.decompressobj(16 + zlib.MAX_WBITS), step=8192),
    "deflate": _Codec(_deflate, step=8192),
    "zstd": _Codec(lambda _: zstandard.ZstdDecompressor().decompressobj(), step=256),
}


def decompress(name: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the content of every member or frame. Raise one of `CORRUPT`, or EOFError if it is cut short."""
    decoder_for, step = CODECS[name]
    decoder = None
    for chunk in chunks:
        for offset in range(0, len(chunk), step):
            rest = chunk[offset : offset + step]
            while rest:
                decoder = decoder or decoder_for(rest)
                if piece := decoder.decompress(rest):
                    yield piece
                rest, decoder = (decoder.unused_data, None) if decoder.eof else (b"", decoder)
    if decoder:
        raise EOFError("the compressed data is cut short")
