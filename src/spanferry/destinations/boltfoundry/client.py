"""Posts calls to Bolt Foundry, one in each request."""

from collections.abc import Sequence

import msgspec

from spanferry.destinations.boltfoundry.settings import BoltFoundrySettings
from spanferry.destinations.http.endpoint import Endpoint, credential
from spanferry.destinations.http.verdicts import ResponseClassifier
from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import SettingsError
from spanferry.model.payloads import CheckResult, Payload, SendResult, Verdict

_PATH = "/api/telemetry"
_KEY_PREFIX = "bf+"


class _ResponseBody(msgspec.Struct, rename="camel"):
    success: bool
    sample_id: object = None
    message: object = None


class _SentRequest(msgspec.Struct):
    body: dict[str, msgspec.Raw] = {}


class _SentResponse(msgspec.Struct):
    status: int = 200


class _SentSample(msgspec.Struct):
    request: _SentRequest = msgspec.field(default_factory=_SentRequest)
    response: _SentResponse = msgspec.field(default_factory=_SentResponse)


class BoltFoundryClient:
    """The `Client` for Bolt Foundry's telemetry route."""

    max_batch = 1
    reads_back = False

    def __init__(self, exporter: str, settings: BoltFoundrySettings, diagnostics: Diagnostics) -> None:
        remedy = f"set BF_API_KEY to {_KEY_PREFIX} followed by your organisation's id"
        key = credential(exporter, settings.api_key, "API key", remedy)
        organisation = key.removeprefix(_KEY_PREFIX)
        if organisation in (key, ""):
            raise SettingsError(f"{exporter}: the API key is malformed; {remedy}")
        self.max_connections = settings.sending_queue.num_consumers
        self._exporter = exporter
        self._diagnostics = diagnostics
        self._headers = ((b"x-bf-api-key", key.encode()),)
        self._endpoint = Endpoint(exporter, settings.endpoint, settings, [key, organisation])
        self._classifier = ResponseClassifier(
            self._endpoint,
            api="Bolt Foundry",
            address_remedy="check that the address is Bolt Foundry's base URL",
            denied_remedy="check BF_API_KEY",
        )

    def send(self, payloads: Sequence[Payload]) -> SendResult:
        (payload,) = payloads
        answer = self._post(payload.body)
        if isinstance(answer, SendResult):
            return answer
        if answer.sample_id is None and "without deck" in str(answer.message):
            self._diagnostics.hint(f"{self._exporter}: Bolt Foundry stores {_why_ignored(payload)}")
            return SendResult(Verdict.ACCEPTED, ignored=1)
        return SendResult(Verdict.ACCEPTED)

    def stored(self, payloads: Sequence[Payload]) -> set[int] | SendResult:
        return set()  # the API has no route that says what it has stored

    def check(self) -> CheckResult:
        # The server checks the key first, and stores nothing of a body without deck metadata.
        answer = self._post(b"{}")
        if isinstance(answer, SendResult) and answer.verdict is Verdict.REFUSED:
            unverified = f"that it is Bolt Foundry and takes the API key: to an empty record, {answer.detail}"
            return CheckResult(verified=[f"{self._endpoint.url} answers"], unverified=[unverified])
        if isinstance(answer, SendResult):
            return CheckResult(problem=answer.detail)
        return CheckResult(
            verified=[f"{self._endpoint.url} has the route {_PATH}, and takes the API key"],
            unverified=["that the key names your organisation: the server takes any key of the right form"],
        )

    def ping(self) -> SendResult | None:
        return self._classifier.read_ping(self._endpoint.request("GET", _PATH, headers=self._headers))

    def close(self) -> None:
        self._endpoint.close()

    def _post(self, body: bytes) -> _ResponseBody | SendResult:
        outcome = self._endpoint.request("POST", _PATH, body, self._headers)
        answer = self._classifier.read(outcome, _ResponseBody)
        if isinstance(answer, _ResponseBody) and not answer.success:
            return SendResult(Verdict.FAILED, f"{self._endpoint.url} answered that it had no success")
        return answer


def _why_ignored(payload: Payload) -> str:
    try:
        sent = msgspec.json.decode(payload.body, type=_SentSample)
    except (msgspec.DecodeError, ValueError, RecursionError):
        sent = _SentSample()
    if sent.response.status != 200:
        return "no sample of a call that failed; such calls are counted as ignored"
    if "messages" in sent.request.body:
        return "no sample of a call without its whole reply; such calls are counted as ignored"
    return "no sample of a call without messages; make the instrumentation record content"
