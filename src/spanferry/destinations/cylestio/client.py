"""Posts events to the Cylestio cloud, one in each request."""

from collections.abc import Sequence

from spanferry.destinations.cylestio.settings import CylestioSettings
from spanferry.destinations.cylestio.tokens import TokenProvider
from spanferry.destinations.http.endpoint import Endpoint, credential
from spanferry.destinations.http.responses import HttpResponse
from spanferry.destinations.http.verdicts import GET_NOT_ALLOWED, ResponseClassifier
from spanferry.model.payloads import CheckResult, Payload, SendResult, Verdict

_PATH = "/v1/telemetry"


class CylestioClient:
    """The `Client` for the Cylestio cloud. It replaces a refused token once for each payload."""

    max_batch = 1
    reads_back = False

    def __init__(self, exporter: str, settings: CylestioSettings) -> None:
        remedy = "set CYLESTIO_ACCESS_KEY to a key from Cylestio's management pages"
        access_key = credential(exporter, settings.access_key, "access key", remedy)
        self.max_connections = settings.sending_queue.num_consumers
        self._tokens = TokenProvider(exporter, settings, access_key)
        self._endpoint = Endpoint(exporter, settings.endpoint, settings, [access_key])
        self._classifier = ResponseClassifier(
            self._endpoint,
            api="Cylestio",
            address_remedy="check that the address is the base URL of Cylestio's API",
            denied_remedy="check that CYLESTIO_ACCESS_KEY may send telemetry to this address",
        )

    def send(self, payloads: Sequence[Payload]) -> SendResult:
        (payload,) = payloads
        token = self._tokens.get()
        if isinstance(token, SendResult):
            return token
        outcome = self._endpoint.request("POST", _PATH, payload.body, token.headers)
        if isinstance(outcome, HttpResponse) and outcome.status in (401, 403):
            token = self._tokens.replace(token)
            if isinstance(token, SendResult):
                return token
            outcome = self._endpoint.request("POST", _PATH, payload.body, token.headers)
        if isinstance(outcome, SendResult):
            return outcome
        return self._classifier.classify(outcome) or SendResult(Verdict.ACCEPTED)

    def stored(self, payloads: Sequence[Payload]) -> set[int] | SendResult:
        return set()  # the API has no route that says what it has stored

    def check(self) -> CheckResult:
        token = self._tokens.get()
        if isinstance(token, SendResult):
            return CheckResult(unverified=[f"the address {self._endpoint.url}"], problem=token.detail)
        result = CheckResult(
            verified=[f"{self._tokens.url} gives a token for the access key"],
            unverified=["that the token may send events: only storing one would show it"],
        )
        outcome = self._endpoint.request("GET", _PATH, headers=token.headers)
        if isinstance(outcome, SendResult):
            result.problem = outcome.detail
        elif outcome.status not in GET_NOT_ALLOWED and (problem := self._classifier.classify(outcome)):
            result.problem = problem.detail
        elif outcome.status == 405:
            result.verified.append(f"{self._endpoint.url} has the route {_PATH}")
        else:
            result.verified.append(f"{self._endpoint.url} answers")
            result.unverified.append(f"that it has the route {_PATH}: a GET there got {outcome.status}")
        return result

    def ping(self) -> SendResult | None:
        token = self._tokens.get()
        if isinstance(token, SendResult):
            return token
        return self._classifier.read_ping(self._endpoint.request("GET", _PATH, headers=token.headers))

    def close(self) -> None:
        self._endpoint.close()
        self._tokens.close()
