"""Posts batches of events to the Cylestio Local Server."""

import re
from collections.abc import Sequence

import msgspec

from spanferry.destinations.cylestio_local.read_back import ReadBack
from spanferry.destinations.cylestio_local.settings import CylestioLocalSettings
from spanferry.destinations.http.endpoint import Endpoint
from spanferry.destinations.http.verdicts import ResponseClassifier
from spanferry.model.payloads import CheckResult, Payload, SendResult, Verdict
from spanferry.settings.values import MIB

_PATH = "/v1/telemetry/batch"
_MAX_RESPONSE = 16 * MIB  # each error quotes its SQL
# The server reports these for each event, though no event is at fault. They come before any quoted value.
_DATABASE_ERROR = re.compile(
    r"[^\[]*?(sqlite3\.(Operational|Database)Error|tables are not properly initialized|QueuePool limit)"
)


class _EventError(msgspec.Struct):
    index: int
    error: str = "no reason given"


class _ResponseBody(msgspec.Struct):
    success: bool
    failed: int = 0
    details: list[_EventError] | None = None


class CylestioLocalClient:
    """The `Client` for the Local Server, which reports a failure for each event of a batch."""

    max_batch = 1000
    max_connections = 1  # it serves one request at a time
    reads_back = True

    def __init__(self, exporter: str, settings: CylestioLocalSettings) -> None:
        self._endpoint = Endpoint(exporter, settings.endpoint, settings)
        self._classifier = ResponseClassifier(
            self._endpoint,
            api="the Local Server",
            address_remedy="check that the address is the Local Server's base URL",
            denied_remedy="the Local Server asks for no login, so check what stands before it",
        )
        self._read_back = ReadBack(self._endpoint, self._classifier)

    def send(self, payloads: Sequence[Payload]) -> SendResult:
        body = b'{"events":[%b]}' % b",".join([payload.body for payload in payloads])
        outcome = self._endpoint.request("POST", _PATH, body, limit=_MAX_RESPONSE)
        answer = self._classifier.read(outcome, _ResponseBody)
        if isinstance(answer, SendResult):
            return answer
        # It answers 201 even when events failed.
        errors = {f.index: f.error for f in answer.details or () if 0 <= f.index < len(payloads)}
        if database_error := next(filter(_DATABASE_ERROR.match, errors.values()), None):
            cause = self._endpoint.quote(database_error.partition("[")[0])
            detail = f"{self._endpoint.url} cannot use its database ({cause}); check its disk and its log"
            return SendResult(Verdict.UNKNOWN, detail)
        if len(errors) < max(answer.failed, not answer.success):
            return SendResult(Verdict.FAILED, f"{self._endpoint.url} failed events, and did not say which")
        return SendResult(
            Verdict.ACCEPTED, refused={n: self._endpoint.quote(error) for n, error in errors.items()}
        )

    def stored(self, payloads: Sequence[Payload]) -> set[int] | SendResult:
        return self._read_back.stored(payloads)

    def check(self) -> CheckResult:
        if problem := self.ping():
            return CheckResult(problem=problem.detail)
        return CheckResult(
            verified=[f"{self._endpoint.url} is a Local Server, and reads its database"],
            unverified=["that it can write to its database: only storing an event would show it"],
        )

    def ping(self) -> SendResult | None:
        return self._read_back.ping()

    def close(self) -> None:
        self._endpoint.close()
