"""Exchanges the access key for a bearer token, and renews the token before it expires."""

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
_RENEW_AHEAD = 30.0  # seconds before a token expires
_ASSUMED_LIFETIME = 300.0
_RETRY_INTERVAL = 2.0  # between early renewals that fail


class _ExchangeResponse(msgspec.Struct, rename="camel"):
    session_jwt: str


class _Claims(msgspec.Struct):
    exp: float


class Token:
    """A token is a bearer token's header, with the monotonic times of its renewal and its expiry."""

    __slots__ = ("expires_at", "headers", "renew_at")

    def __init__(self, jwt: str) -> None:
        lifetime = _lifetime(jwt)
        self.headers: Headers = ((b"Authorization", f"Bearer {jwt}".encode()),)
        self.expires_at = time.monotonic() + lifetime
        self.renew_at = self.expires_at - min(_RENEW_AHEAD, lifetime / 2)


class TokenProvider:
    """A provider holds the one token that all threads share, and lets one thread at a time renew it."""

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
        self._credentials = ((b"Authorization", f"Bearer {settings.auth_project_id}:{access_key}".encode()),)
        self._renewing = threading.Lock()
        self._token: Token | None = None
        self._latest: Token | SendResult | None = None  # the outcome of the latest exchange

    def get(self) -> Token | SendResult:
        seen, token, now = self._latest, self._token, time.monotonic()
        if token is None or now >= token.expires_at:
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
        refused.expires_at = float("-inf")
        return self.get()

    def close(self) -> None:
        self._endpoint.close()

    def _renew_early(self, token: Token) -> Token | SendResult:
        outcome = self._renew()
        if isinstance(outcome, Token) or time.monotonic() >= token.expires_at:
            return outcome
        token.renew_at = time.monotonic() + max(_RETRY_INTERVAL, outcome.retry_after or 0)
        return token

    def _renew(self) -> Token | SendResult:
        outcome = self._exchange()
        if isinstance(outcome, Token):
            self._token = outcome
        self._latest = outcome
        return outcome

    def _exchange(self) -> Token | SendResult:
        outcome = self._endpoint.request("POST", _PATH, _BODY, self._credentials)
        answer = self._classifier.read(outcome, _ExchangeResponse)
        if isinstance(answer, _ExchangeResponse):
            if fits_header(answer.session_jwt):
                return Token(answer.session_jwt)
            answer = SendResult(
                Verdict.MISCONFIGURED, f"{self.url} gave a malformed token; check CYLESTIO_AUTH_URL"
            )
        # No payload was sent, so none is at fault and none may have been stored.
        verdict, detail = answer.verdict, f"token exchange: {answer.detail}"
        if verdict in (Verdict.REFUSED, Verdict.TOO_LARGE):
            verdict, detail = Verdict.MISCONFIGURED, f"{detail}; check CYLESTIO_ACCESS_KEY"
        elif verdict in (Verdict.FAILED, Verdict.UNKNOWN):
            verdict = Verdict.UNREACHABLE
        return SendResult(verdict, detail, answer.retry_after)


def _lifetime(jwt: str) -> float:
    """Return the seconds until the token expires. If it does not say, guess: a 401 corrects the guess."""
    try:
        claims = msgspec.json.decode(base64.urlsafe_b64decode(jwt.split(".")[1] + "=="), type=_Claims)
    except (msgspec.DecodeError, ValueError, IndexError, RecursionError):
        return _ASSUMED_LIFETIME
    lifetime = claims.exp - time.time()
    return lifetime if lifetime > 0 else _ASSUMED_LIFETIME  # a new token that has expired shows a wrong clock
