"""The stored form of queued payloads and dead letters. `delivery.proto` defines their records."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from spanferry.model.payloads import Ordering, Payload
from spanferry.protos import delivery_pb2 as stored
from spanferry.storage.formats.versions import STATE_VERSION, NewerFormatError

MAX_CHUNK_PAYLOADS = 256
_CHUNK_BYTES = 512 * 1024
_MAX_REASON = 2000

_ORDERINGS = tuple(sorted(Ordering))


class DeadLetter(Struct):
    """A payload that its destination would not take, with the reason."""

    payload: Payload
    reason: str
    failed_at: float  # seconds since the epoch


def split_into_chunks(payloads: Sequence[Payload]) -> Iterator[Sequence[Payload]]:
    """Yield runs of payloads that are large enough to be cheap to store, and small enough to read whole."""
    start = size = 0
    for end, payload in enumerate(payloads, 1):
        size += len(payload.body)
        if size >= _CHUNK_BYTES or end - start == MAX_CHUNK_PAYLOADS:
            yield payloads[start:end]
            start, size = end, 0
    if start < len(payloads):
        yield payloads[start:]


def encode_chunk(payloads: Sequence[Payload], *, maybe_sent: bool = False) -> bytes:
    return _to_message(payloads, maybe_sent).SerializeToString()


def decode_chunk(record: bytes) -> tuple[list[Payload], bool]:
    """Return the payloads, and whether they were sent before."""
    chunk = stored.PayloadChunk.FromString(record)
    return _from_message(chunk), chunk.maybe_sent


def encode_dead_letter(dead_letter: DeadLetter) -> bytes:
    return stored.DeadLetter(
        format_version=STATE_VERSION,
        payload=_to_message([dead_letter.payload], maybe_sent=True),
        reason=_valid_utf8(dead_letter.reason[:_MAX_REASON]),
        failed_at=dead_letter.failed_at,
    ).SerializeToString()


def decode_dead_letter(record: bytes) -> DeadLetter:
    dead_letter = stored.DeadLetter.FromString(record)
    if dead_letter.format_version > STATE_VERSION:
        raise NewerFormatError("A dead letter", dead_letter.format_version, STATE_VERSION)
    return DeadLetter(_from_message(dead_letter.payload)[0], dead_letter.reason, dead_letter.failed_at)


def _to_message(payloads: Sequence[Payload], maybe_sent: bool) -> stored.PayloadChunk:
    chunk = stored.PayloadChunk(
        format_version=STATE_VERSION,
        bodies=[payload.body for payload in payloads],
        orderings=[payload.ordering for payload in payloads],
        steps=[payload.step for payload in payloads],
        kinds=[payload.kind for payload in payloads],
        maybe_sent=maybe_sent,
    )
    try:
        chunk.ordering_keys.extend([payload.ordering_key for payload in payloads])
    except ValueError:  # an ordering key is the user's text, and may hold half a surrogate pair
        chunk.ordering_keys[:] = [_valid_utf8(payload.ordering_key) for payload in payloads]
    return chunk


def _from_message(chunk: stored.PayloadChunk) -> list[Payload]:
    if chunk.format_version > STATE_VERSION:
        raise NewerFormatError("A queued record", chunk.format_version, STATE_VERSION)
    orderings = [_ORDERINGS[number] for number in chunk.orderings[:]]
    return list(
        map(Payload, chunk.bodies[:], chunk.ordering_keys[:], orderings, chunk.steps[:], chunk.kinds[:])
    )


def _valid_utf8(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
