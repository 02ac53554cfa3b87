"""Payloads and dead letters as the bytes that are stored."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from spanferry.errors import StateError
from spanferry.model.payloads import Payload, Place
from spanferry.protos.delivery_pb2 import DeadLetter, PayloadChunk

FORMAT_VERSION = 1
CHUNK_COUNT = 256
_CHUNK_BYTES = 512 * 1024
_MAX_REASON = 2000

_PLACES = tuple(sorted(Place))


class NewerFormatError(StateError):
    def __init__(self, what: str, version: int) -> None:
        super().__init__(
            f"{what} has format {version}, from a newer spanferry; this one reads format {FORMAT_VERSION}. "
            "Upgrade spanferry, or use another state folder."
        )


class Letter(Struct):
    payload: Payload
    reason: str
    buried_at: float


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


def encode_chunk(payloads: Sequence[Payload], *, doubtful: bool = False) -> bytes:
    return _chunk(payloads, doubtful).SerializeToString()


def decode_chunk(record: bytes) -> tuple[list[Payload], bool]:
    """The payloads, and whether they were sent before."""
    chunk = PayloadChunk.FromString(record)
    return _payloads(chunk), chunk.doubtful


def encode_letter(letter: Letter) -> bytes:
    return DeadLetter(
        format_version=FORMAT_VERSION,
        payload=_chunk([letter.payload], doubtful=True),
        reason=_valid(letter.reason[:_MAX_REASON]),
        buried_at=letter.buried_at,
    ).SerializeToString()


def decode_letter(record: bytes) -> Letter:
    letter = DeadLetter.FromString(record)
    if letter.format_version > FORMAT_VERSION:
        raise NewerFormatError("A dead letter", letter.format_version)
    return Letter(_payloads(letter.payload)[0], letter.reason, letter.buried_at)


def _chunk(payloads: Sequence[Payload], doubtful: bool) -> PayloadChunk:
    chunk = PayloadChunk(
        format_version=FORMAT_VERSION,
        bodies=[payload.body for payload in payloads],
        places=[payload.place for payload in payloads],
        steps=[payload.step for payload in payloads],
        kinds=[payload.kind for payload in payloads],
        doubtful=doubtful,
    )
    try:
        chunk.lanes.extend([payload.lane for payload in payloads])
    except ValueError:  # a lane is the user's text, and may hold half a surrogate pair
        chunk.lanes[:] = [_valid(payload.lane) for payload in payloads]
    return chunk


def _payloads(chunk: PayloadChunk) -> list[Payload]:
    if chunk.format_version > FORMAT_VERSION:
        raise NewerFormatError("A queued record", chunk.format_version)
    places = [_PLACES[number] for number in chunk.places[:]]
    return list(map(Payload, chunk.bodies[:], chunk.lanes[:], places, chunk.steps[:], chunk.kinds[:]))


def _valid(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
