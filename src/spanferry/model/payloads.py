"""What destinations hand to delivery, and the verdicts that come back."""

from collections.abc import Sequence
from enum import Enum, IntEnum, auto
from typing import Protocol

from msgspec import Struct

from spanferry.model.sessions import Event


class Ordering(IntEnum):
    """Where a payload stands among the payloads of its lane. The numbers are stored."""

    WITHIN = 0  # after its lane's latest OPENS
    OPENS = 1  # after all that is earlier in its lane, and before all that is later
    CLOSES = 2  # after all that is earlier in its lane
    FOLLOWS = 3  # like WITHIN, and after the payload of the same `step` that is queued before it
    FIRST_ALONE = 4  # alone in its lane until one payload of that lane has been accepted


class Payload(Struct, gc=False):
    body: bytes  # one JSON value on one line
    ordering_key: str  # payloads with different keys have no order between them
    ordering: Ordering
    step: str  # "{trace id}:{span id}", which a start and its end share
    kind: str  # the destination's name for it, such as `llm.call.start`


class Renderer(Protocol):
    """The half of a destination that does no I/O."""

    def render(self, event: Event) -> Sequence[Payload]: ...


class Verdict(Enum):
    ACCEPTED = auto()  # the destination has the batch, but for `SendResult.refused`
    REFUSED = auto()  # something in the batch will never be accepted
    TOO_LARGE = auto()
    THROTTLED = auto()
    UNREACHABLE = auto()  # an outage: nothing was stored, and the payloads are not at fault
    FAILED = auto()  # a server error, which the payloads may have caused; some may be stored
    UNKNOWN = auto()  # a time-out or a dropped connection; some may be stored
    MISCONFIGURED = auto()  # the credentials or the address are wrong; keep the data


class SendResult(Struct):
    verdict: Verdict
    detail: str = ""  # one line with cause and remedy, and no credentials
    retry_after: float | None = None
    refused: dict[int, str] = {}  # with ACCEPTED: index in the batch -> why it was not stored
    ignored: int = 0  # with ACCEPTED: how many it acknowledged without storing
    answered: bool = False  # this is the server's answer to the payloads, so they may be its cause


class Probe(Struct):
    """What could be learnt about a destination without storing anything there."""

    verified: list[str] = []
    unverified: list[str] = []
    problem: str | None = None


class Client(Protocol):
    """The half of a destination that talks to it. Safe to call from many threads, and never raises."""

    max_batch: int  # payloads in one request
    max_connections: int
    reads_back: bool  # it can tell what it has stored

    def send(self, payloads: Sequence[Payload]) -> SendResult: ...

    def stored(self, payloads: Sequence[Payload]) -> set[int] | SendResult:
        """The indexes of those that it already has, or why it cannot say just now."""

    def probe(self) -> Probe: ...

    def ping(self) -> SendResult | None:
        """What shows that sending would fail, if anything does. Unlike `probe`, it posts no record."""

    def close(self) -> None: ...
