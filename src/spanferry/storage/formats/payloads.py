"""Payloads and dead letters as the bytes that are stored."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from spanferry.errors import StateError
from spanferry.model.payloads import Ordering, Payload
from spanferry.protos import delivery_pb2 as stored

FORMAT_VERSION = 1
CHUNK_COUNT = 256
_CHUNK_BYTES = 512 * 1024
_MAX_REASON = 2000

_ORDERINGS = tuple(sorted(Ordering))


class NewerFormatError(StateError):
    def __init__(self, what: str, version: int) -> None:
        super().__init__(
            f"{what} has format {version}, from a newer spanferry; this one reads format {FORMAT_VERSION}. "
            "Upgrade spanferry, or use another state folder."
        )


class DeadLetter(Struct):
    payload: Payload
    reason: str
    failed_at: float


def chunked(payloads: Sequence[Payload]) -> Iterator[Sequence[Payload]]:
    """Runs that are large enough to be cheap to store, and small enough to read whole."""
    start = size = 0
    for end, payload in enumerate(payloads, 1):
        size += len(payload.body)
        if size >= _CHUNK_BYTES or end - start == CHUNK_COUNT:
            yield payloads[start:end]
            start, size = end, 0
    if start < len(payloads):
        yield payloads[start:]


def encode_chunk(payloads: Sequence[Payload], *, maybe_sent: bool = False) -> bytes:
    return _chunk(payloads, maybe_sent).SerializeToString()


def decode_chunk(record: bytes) -> tuple[list[Payload], bool]:
    """The payloads, and whether they were sent before."""
    chunk = stored.PayloadChunk.FromString(record)
    return _payloads(chunk), chunk.maybe_sent


def encode_letter(letter: DeadLetter) -> bytes:
    return stored.DeadLetter(
        format_version=FORMAT_VERSION,
        payload=_chunk([letter.payload], maybe_sent=True),
        reason=_valid(letter.reason[:_MAX_REASON]),
        failed_at=letter.failed_at,
    ).SerializeToString()


def decode_letter(record: bytes) -> DeadLetter:
    letter = stored.DeadLetter.FromString(record)
    if letter.format_version > FORMAT_VERSION:
        raise NewerFormatError("A dead letter", letter.format_version)
    return DeadLetter(_payloads(letter.payload)[0], letter.reason, letter.failed_at)


def _chunk(payloads: Sequence[Payload], maybe_sent: bool) -> stored.PayloadChunk:
    chunk = stored.PayloadChunk(
        format_version=FORMAT_VERSION,
        bodies=[payload.body for payload in payloads],
        orderings=[payload.ordering for payload in payloads],
        steps=[payload.step for payload in payloads],
        kinds=[payload.kind for payload in payloads],
        maybe_sent=maybe_sent,
    )
    try:
        chunk.ordering_keys.extend([payload.ordering_key for payload in payloads])
    except ValueError:  # a lane is the user's text, and may hold half a surrogate pair
        chunk.ordering_keys[:] = [_valid(payload.ordering_key) for payload in payloads]
    return chunk


def _payloads(chunk: stored.PayloadChunk) -> list[Payload]:
    if chunk.format_version > FORMAT_VERSION:
        raise NewerFormatError("A queued record", chunk.format_version)
    orderings = [_ORDERINGS[number] for number in chunk.orderings[:]]
    return list(
        map(Payload, chunk.bodies[:], chunk.ordering_keys[:], orderings, chunk.steps[:], chunk.kinds[:])
    )


def _valid(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
