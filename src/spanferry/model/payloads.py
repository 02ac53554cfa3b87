"""These are the types between delivery and the destinations: payloads, clients and their verdicts."""

from collections.abc import Sequence
from enum import Enum, IntEnum, auto
from typing import Protocol

from msgspec import Struct

from spanferry.model.sessions import Event


class Ordering(IntEnum):
    """An ordering is a payload's position among those with the same ordering key. The numbers are stored."""

    WITHIN = 0  # after the latest OPENS
    OPENS = 1  # after all that is earlier, and before all that is later
    CLOSES = 2  # after all that is earlier
    FOLLOWS = 3  # like WITHIN, and after the payload of the same `step` that is queued before it
    FIRST_ALONE = 4  # alone until one payload with its ordering key has been accepted


class Payload(Struct, gc=False):
    """A payload is one record in a destination's own format, ready to be queued and sent."""

    body: bytes  # one JSON value on one line
    ordering_key: str  # payloads with different keys have no order between them
    ordering: Ordering
    step: str  # "{trace id}:{span id}", which a start and its end share
    kind: str  # the destination's name for it, such as `llm.call.start`


class Renderer(Protocol):
    """A renderer turns events into a destination's payloads. It does no I/O."""

    def render(self, event: Event) -> Sequence[Payload]: ...


class Verdict(Enum):
    """A verdict is the class of a request's result, which decides what happens to its payloads."""

    ACCEPTED = auto()  # the destination has the batch, but for `SendResult.refused`
    REFUSED = auto()  # something in the batch will never be accepted
    TOO_LARGE = auto()
    THROTTLED = auto()
    UNREACHABLE = auto()  # an outage: nothing was stored, and the payloads are not at fault
    FAILED = auto()  # a server error, which the payloads may have caused; some may be stored
    UNKNOWN = auto()  # a time-out or a dropped connection; some may be stored
    MISCONFIGURED = auto()  # the credentials or the address are wrong; keep the data


class SendResult(Struct):
    """A send result is the verdict on one request, with its details."""

    verdict: Verdict
    detail: str = ""  # one line with cause and remedy, and no credentials
    retry_after: float | None = None
    refused: dict[int, str] = {}  # with ACCEPTED: index in the batch -> why it was not stored
    ignored: int = 0  # with ACCEPTED: how many it acknowledged without storing
    answered: bool = False  # this is the server's answer to the payloads, so they may be its cause


class CheckResult(Struct):
    """A check result is what `spanferry check` could learn about something without storing data there."""

    verified: list[str] = []
    unverified: list[str] = []
    problem: str | None = None


class Client(Protocol):
    """A client makes the requests to a destination. Many threads may call it, and it never raises."""

    max_batch: int  # payloads in one request
    max_connections: int
    reads_back: bool  # it can tell what it has stored

    def send(self, payloads: Sequence[Payload]) -> SendResult: ...

    def stored(self, payloads: Sequence[Payload]) -> set[int] | SendResult:
        """Return the indexes of the payloads that the destination has, or why it cannot say just now."""

    def check(self) -> CheckResult: ...

    def ping(self) -> SendResult | None:
        """Return a failure that shows that sending would fail, or None. It never posts a record."""

    def close(self) -> None: ...
