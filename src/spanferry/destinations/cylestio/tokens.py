"""The bearer token: exchanged for the access key once for all threads, and renewed before it ends."""

import base64
import threading
import time

import msgspec

from spanferry.destinations.cylestio.settings import CylestioSettings
from spanferry.destinations.http.endpoint import Endpoint, fits_header
from spanferry.destinations.http.responses import Headers
from spanferry.destinations.http.verdicts import ResponseClassifier
from spanferry.errors import SettingsError
from spanferry.model.payloads import SendResult, Verdict

_PATH = "/v1/auth/accesskey/exchange"
_BODY = b'{"loginOptions":{}}'
_EARLY = 30.0
_ASSUMED_LIFE = 300.0
_PAUSE = 2.0  # between early renewals that fail


class _Grant(msgspec.Struct, rename="camel"):
    session_jwt: str


class _Claims(msgspec.Struct):
    exp: float


class Token:
    __slots__ = ("ends_at", "headers", "renew_at")

    def __init__(self, jwt: str) -> None:
        life = _life(jwt)
        self.headers: Headers = ((b"Authorization", f"Bearer {jwt}".encode()),)
        self.ends_at = time.monotonic() + life
        self.renew_at = self.ends_at - min(_EARLY, life / 2)


class Tokens:
    def __init__(self, exporter: str, settings: CylestioSettings, access_key: str) -> None:
        if not fits_header(settings.auth_project_id):
            raise SettingsError(f"{exporter}: the project id is malformed; correct CYLESTIO_AUTH_PROJECT_ID")
        self._endpoint = Endpoint(exporter, settings.auth_url, settings, [access_key])
        self._classifier = ResponseClassifier(
            self._endpoint,
            api="the token exchange",
            address_remedy="check CYLESTIO_AUTH_URL",
            denied_remedy="check CYLESTIO_ACCESS_KEY",
        )
        self.url = self._endpoint.url
        self._login = ((b"Authorization", f"Bearer {settings.auth_project_id}:{access_key}".encode()),)
        self._renewing = threading.Lock()
        self._token: Token | None = None
        self._latest: Token | SendResult | None = None  # the outcome of the latest exchange

    def get(self) -> Token | SendResult:
        seen, token, now = self._latest, self._token, time.monotonic()
        if token is None or now >= token.ends_at:
            with self._renewing:
                # Whoever waited for another's exchange shares its outcome, a failure too.
                return (
                    self._latest if self._latest is not None and self._latest is not seen else self._renew()
                )
        if now >= token.renew_at and self._renewing.acquire(blocking=False):
            try:
                return self._renew_early(token) if self._latest is seen else token
            finally:
                self._renewing.release()
        return token

    def replace(self, refused: Token) -> Token | SendResult:
        refused.ends_at = float("-inf")
        return self.get()

    def close(self) -> None:
        self._endpoint.close()

    def _renew_early(self, token: Token) -> Token | SendResult:
        outcome = self._renew()
        if isinstance(outcome, Token) or time.monotonic() >= token.ends_at:
            return outcome
        token.renew_at = time.monotonic() + max(_PAUSE, outcome.retry_after or 0)
        return token

    def _renew(self) -> Token | SendResult:
        outcome = self._exchange()
        if isinstance(outcome, Token):
            self._token = outcome
        self._latest = outcome
        return outcome

    def _exchange(self) -> Token | SendResult:
        grant = self._classifier.read(self._endpoint.request("POST", _PATH, _BODY, self._login), _Grant)
        if isinstance(grant, _Grant):
            if fits_header(grant.session_jwt):
                return Token(grant.session_jwt)
            grant = SendResult(
                Verdict.MISCONFIGURED, f"{self.url} gave a malformed token; check CYLESTIO_AUTH_URL"
            )
        # No payload was sent, so none is at fault and none may have been stored.
        verdict, detail = grant.verdict, f"token exchange: {grant.detail}"
        if verdict in (Verdict.REFUSED, Verdict.TOO_LARGE):
            verdict, detail = Verdict.MISCONFIGURED, f"{detail}; check CYLESTIO_ACCESS_KEY"
        elif verdict in (Verdict.FAILED, Verdict.UNKNOWN):
            verdict = Verdict.UNREACHABLE
        return SendResult(verdict, detail, grant.retry_after)


def _life(jwt: str) -> float:
    """Seconds until the token ends. Where that cannot be told, a 401 will tell."""
    try:
        claims = msgspec.json.decode(base64.urlsafe_b64decode(jwt.split(".")[1] + "=="), type=_Claims)
    except (msgspec.DecodeError, ValueError, IndexError, RecursionError):
        return _ASSUMED_LIFE
    life = claims.exp - time.time()
    return life if life > 0 else _ASSUMED_LIFE  # a new token that has ended shows a wrong clock
