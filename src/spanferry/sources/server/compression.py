"""Decompression in bounded steps, so that a small body cannot grow past the limit unseen."""

import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import zstandard

from spanferry.errors import InputError


class _Format(NamedTuple):
    decoder_for: Callable[[bytes], Any]
    step: int  # of input; at the format's highest ratio it becomes about 8 MiB


def _deflate(start: bytes) -> Any:
    """HTTP's deflate has a zlib header, but some clients leave it out."""
    has_header = start[0] & 0x0F == zlib.DEFLATED and int.from_bytes(start[:2]) % 31 == 0
    return zlib.decompressobj(zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)


FORMATS = {
    "gzip": _Format(lambda _: zlib.decompressobj(16 + zlib.MAX_WBITS), step=8192),
    "deflate": _Format(_deflate, step=8192),
    "zstd": _Format(lambda _: zstandard.ZstdDecompressor().decompressobj(), step=256),
}


def decompress(data: bytes, name: str) -> Iterator[bytes]:
    """Yield the pieces of every member or frame in `data`."""
    decoder_for, step = FORMATS[name]
    decoder = None
    for offset in range(0, len(data), step):
        rest = data[offset : offset + step]
        while rest:
            decoder = decoder or decoder_for(rest)
            try:
                piece = decoder.decompress(rest)
            except (zlib.error, zstandard.ZstdError):
                raise InputError(f"the body is not valid {name}, as its Content-Encoding says") from None
            if piece:
                yield piece
            rest, decoder = (decoder.unused_data, None) if decoder.eof else (b"", decoder)
    if decoder:
        raise InputError(f"the {name} body is cut short")
