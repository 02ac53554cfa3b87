"""Sends requests with httpx, over connections that are kept alive.

It uses httpx's transport rather than its client. The transport costs less for each request, logs no URL at
INFO, keeps no cookie, follows no redirect and decompresses no body. It also reads no proxy variables, so
those are read here.
"""

import logging
import ssl
import urllib.request
from collections import deque
from contextlib import suppress
from functools import cache, lru_cache

import httpcore
import httpx
from opentelemetry import context

from spanferry.destinations.http.deadline import Deadline
from spanferry.destinations.http.responses import Headers, HttpResponse, NoResponseError
from spanferry.destinations.http.urls import BaseUrl
from spanferry.model.payloads import Verdict

# Under the 5 s after which uvicorn and Node hang up: a request that crosses that has an unknown outcome.
_LIMITS = httpx.Limits(keepalive_expiry=4.0)
_OWN_REQUEST = context.create_key("spanferry-request")
_UNTRACED = context.set_value(
    _OWN_REQUEST, True, context.set_value(context._SUPPRESS_INSTRUMENTATION_KEY, True, context.Context())
)
_CHECK_ADDRESS = "check the address, and that the server is running"
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE")

_parse_url = lru_cache(maxsize=64)(httpx.URL)


class ConnectionPool:
    """A pool holds the connections to one server, and gives each request one to itself.

    Each connection is a transport of its own, since a shared transport looks at every connection for
    every request.
    """

    def __init__(self, url: BaseUrl, tls: ssl.SSLContext | None, timeout: float) -> None:
        self._url = str(url)
        self._timeout = timeout
        self._proxy = _proxy_for(url)
        self.secrets = self._proxy.secrets if self._proxy else []
        if url.scheme == "https" or (self._proxy and self._proxy.scheme == "https"):
            self._tls = tls or _default_tls()
        else:  # unused, but without one each transport would load certificates
            self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._headers = [
            (b"Host", url.authority.encode()),
            (b"User-Agent", b"spanferry"),
            (b"Accept", b"application/json"),
            (b"Accept-Encoding", b"identity"),
        ]
        self._idle: deque[tuple[httpx.HTTPTransport, Deadline]] = deque()
        self._closed = False
        _mute_own_log_lines()

    def request(
        self, method: str, path: str, body: bytes | None, credentials: Headers, limit: int
    ) -> HttpResponse:
        """Return the response, with at most `limit` bytes of its body, or raise `NoResponseError`."""
        token = context.attach(_UNTRACED)
        try:
            return self._send(method, path, body, credentials, limit)
        except (httpx.TransportError, httpx.InvalidURL) as error:
            raise self._explain(error) from None
        finally:
            if self._closed:
                self.close()
            context.detach(token)

    def close(self) -> None:
        """Close the idle connections now, and each busy one when its request ends."""
        self._closed = True
        token = context.attach(_UNTRACED)
        with suppress(IndexError):
            while True:
                self._idle.pop()[0].close()
        context.detach(token)

    def _send(
        self, method: str, path: str, body: bytes | None, credentials: Headers, limit: int
    ) -> HttpResponse:
        headers = [*self._headers, *credentials]
        if body is not None:
            headers += [(b"Content-Type", b"application/json"), (b"Content-Length", b"%d" % len(body))]
        try:
            transport, deadline = self._idle.pop()
        except IndexError:
            transport, deadline = self._new_transport(), Deadline(self._timeout)
        try:
            url, stream = _parse_url(self._url + path), httpx.ByteStream(body or b"")
            request = httpx.Request(method, url, headers=headers, stream=stream, extensions=deadline.start())
            response = transport.handle_request(request)
            content = _read_body(response, limit)
        except BaseException:
            transport.close()  # it would keep a proxy's tunnel whose handshake failed, as if still in use
            raise
        status = response.status_code
        if status == 500:
            transport.close()  # uvicorn hangs up after one, unannounced
        else:
            self._idle.append((transport, deadline))
        return HttpResponse(status, response.headers.raw, content[:limit], len(content) <= limit, credentials)

    def _new_transport(self) -> httpx.HTTPTransport:
        proxy = None
        if url := self._proxy:
            proxy = httpx.Proxy(
                str(url),
                headers={"Proxy-Authorization": f"Basic {url.basic_auth}"} if url.basic_auth else None,
                ssl_context=self._tls if url.scheme == "https" else None,
            )
        return httpx.HTTPTransport(verify=self._tls, limits=_LIMITS, proxy=proxy)

    def _explain(self, error: Exception) -> NoResponseError:
        if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.InvalidURL):
            return self._explain_failure_to_connect(error)
        if isinstance(error, httpx.ProxyError):
            remedy = "check HTTPS_PROXY and NO_PROXY"
            return NoResponseError(Verdict.UNREACHABLE, "is refused by the proxy", remedy, str(error))
        if isinstance(error, httpx.TimeoutException):
            remedy = "if it is only slow, raise the exporter's timeout"
            return NoResponseError(Verdict.UNKNOWN, f"did not answer in {self._timeout:g} s", remedy)
        return NoResponseError(Verdict.UNKNOWN, "gave no whole answer", _CHECK_ADDRESS, str(error))

    def _explain_failure_to_connect(self, error: Exception) -> NoResponseError:
        # httpx's error is caused by httpcore's, whose argument is the socket's.
        cause = next(iter(getattr(error.__cause__, "args", ())), None)
        if isinstance(cause, ssl.SSLCertVerificationError):
            problem = "has a certificate that is not trusted"
            remedy = "check the address, or name its authority in tls.ca_file"
            return NoResponseError(Verdict.MISCONFIGURED, problem, remedy, cause.verify_message)
        if isinstance(cause, ssl.SSLError) and cause.reason in _NOT_TLS:
            return NoResponseError(Verdict.MISCONFIGURED, "does not speak TLS", "check its scheme and port")
        through = f" through the proxy {self._proxy}" if self._proxy else ""
        reason = getattr(cause, "strerror", None) or str(error)
        return NoResponseError(Verdict.UNREACHABLE, f"cannot be reached{through}", _CHECK_ADDRESS, reason)


def _read_body(response: httpx.Response, limit: int) -> bytes:
    """Return the body as it was sent, or its start if it is longer than the limit."""
    stream = response.stream  # cheaper than `iter_raw`
    assert isinstance(stream, httpx.SyncByteStream)
    chunks, size = [], 0
    for chunk in stream:
        chunks.append(chunk)
        size += len(chunk)
        if size > limit:
            break
    stream.close()
    return b"".join(chunks)


def _proxy_for(url: BaseUrl) -> BaseUrl | None:
    proxies = urllib.request.getproxies_environment()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    bypassed = urllib.request.proxy_bypass_environment  # type: ignore[attr-defined]
    if not proxy or bypassed(url.host, proxies) or bypassed(f"{url.host}:{url.port}", proxies):
        return None
    try:
        return BaseUrl.parse(proxy if "://" in proxy else f"http://{proxy}")
    except ValueError:
        remedy = f"set {url.scheme.upper()}_PROXY to an http or https URL, or add the host to NO_PROXY"
        raise NoResponseError(Verdict.MISCONFIGURED, "has a proxy that cannot be used", remedy) from None


@cache
def _default_tls() -> ssl.SSLContext:
    """Trust both the system's authorities and certifi's. httpx's own default leaves the system's out."""
    return httpcore.default_ssl_context()


@cache
def _mute_own_log_lines() -> None:
    """httpcore logs response headers at DEBUG, where a server may echo a key. The host's own lines stay."""
    for name in ("httpx", "httpcore.connection", "httpcore.http11", "httpcore.proxy"):
        logging.getLogger(name).addFilter(lambda _: not context.get_value(_OWN_REQUEST))
