"""Decides what a response means for the payloads that were sent."""

import time
from typing import TypeVar

import msgspec

from spanferry.destinations.http.endpoint import Endpoint
from spanferry.destinations.http.responses import HttpResponse
from spanferry.model.payloads import SendResult, Verdict

Body = TypeVar("Body")

_MAX_RETRY_AFTER = 3600.0
_HTTP_ON_HTTPS_PORT = b"Client sent an HTTP request to an HTTPS server"
_DENIED = (401, 402, 403)
GET_NOT_ALLOWED = (400, 403, 404, 405, 501)  # what a route that takes only POST may say to a GET
_VERDICTS = {
    **dict.fromkeys(_DENIED, Verdict.MISCONFIGURED),
    # These speak of the address or the headers, which are the same for every payload.
    **dict.fromkeys((404, 405, 406, 407, 410, 414, 415, 421, 426, 431, 501, 505, 511), Verdict.MISCONFIGURED),
    413: Verdict.TOO_LARGE,
    429: Verdict.THROTTLED,
    # The request never reached the service. From 520 on, the codes are Cloudflare's.
    **dict.fromkeys((408, 425, 503, 521, 522, 523, 525, 526, 530), Verdict.UNREACHABLE),
    # A gateway lost the service's answer.
    **dict.fromkeys((502, 504, 520, 524), Verdict.UNKNOWN),
}


class ResponseClassifier:
    """A classifier turns one endpoint's responses into verdicts.

    A client adds only what its own API's 2xx bodies say.
    """

    def __init__(self, endpoint: Endpoint, *, api: str, address_remedy: str, denied_remedy: str) -> None:
        self._endpoint = endpoint
        self._api = api
        self._address_remedy = address_remedy
        self._denied_remedy = denied_remedy

    def read(self, outcome: HttpResponse | SendResult, body_type: type[Body]) -> Body | SendResult:
        """Return the decoded body of a success, or the verdict on anything else."""
        if isinstance(outcome, SendResult):
            return outcome
        if problem := self.classify(outcome):
            return problem
        if not outcome.complete:
            return SendResult(Verdict.UNKNOWN, f"{self._endpoint.url} answered with more than can be read")
        try:
            return msgspec.json.decode(outcome.body, type=body_type)
        except (msgspec.DecodeError, ValueError, RecursionError):
            return self._wrong_api(outcome)

    def classify(self, response: HttpResponse) -> SendResult | None:
        """Return the verdict, or None if the response is a success that could be this API's."""
        status = response.status
        if 200 <= status < 300:
            return self._wrong_api(response) if _is_web_page(response) else None
        verdict = _VERDICTS.get(status) or (Verdict.REFUSED if 400 <= status < 500 else Verdict.FAILED)
        # An API refuses in JSON. A page is a web server's complaint, such as HTTP on an HTTPS port.
        if status < 400 or (verdict is Verdict.REFUSED and _is_from_web_server(response)):
            verdict = Verdict.MISCONFIGURED
        detail = self._describe(response)
        if verdict is Verdict.MISCONFIGURED:
            detail += f"; {self._denied_remedy if status in _DENIED else self._address_remedy}"
        return SendResult(verdict, detail, _retry_after(response), answered=True)

    def read_ping(self, outcome: HttpResponse | SendResult) -> SendResult | None:
        """Return the problem, if any, that a GET of a route for POST shows.

        A gateway may drop such a request, or answer it with a web page, so neither is a problem.
        """
        if isinstance(outcome, SendResult):
            return None if outcome.verdict is Verdict.UNKNOWN else outcome
        return None if outcome.status < 300 or outcome.status in GET_NOT_ALLOWED else self.classify(outcome)

    def _describe(self, response: HttpResponse) -> str:
        text: str | bytes = response.body
        if 300 <= response.status < 400:
            target = (response.header(b"location") or "elsewhere").partition("?")[0]
            text = f"a redirect to {target}, which is not followed"
        elif _is_web_page(response):
            text = "a web page"
        quoted = self._endpoint.quote(text, response.credentials)
        return f"{self._endpoint.url} answered {response.status}" + (f" ({quoted})" if quoted else "")

    def _wrong_api(self, response: HttpResponse) -> SendResult:
        # The body is not quoted: a token exchange's may hold a token in a shape that we do not know.
        what = "a web page" if _is_web_page(response) else "a body"
        detail = f"{self._endpoint.url} answered {response.status} with {what} that is not {self._api}'s"
        return SendResult(Verdict.MISCONFIGURED, f"{detail}; {self._address_remedy}", answered=True)


def _is_web_page(response: HttpResponse) -> bool:
    return response.body[:256].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")


def _is_from_web_server(response: HttpResponse) -> bool:
    return _is_web_page(response) or response.body.startswith(_HTTP_ON_HTTPS_PORT)


def _retry_after(response: HttpResponse) -> float | None:
    value = (response.header(b"retry-after") or "").strip()
    if not value:
        return None
    try:
        seconds = float(value)
    except ValueError:
        if (until := _seconds_since_epoch(value)) is None:
            return None
        # Against the server's own clock where it shows it, since ours may differ.
        seconds = max(0.0, until - (_seconds_since_epoch(response.header(b"date") or "") or time.time()))
    return min(seconds, _MAX_RETRY_AFTER) if seconds >= 0 else None


def _seconds_since_epoch(date: str) -> float | None:
    from email.utils import mktime_tz, parsedate_tz  # slow to load, and seldom needed

    try:
        parts = parsedate_tz(date)
        return mktime_tz(parts) if parts else None
    except (ValueError, OverflowError, IndexError):
        return None
