"""Kept-alive connections to one server.

This is httpcore, the layer under httpx: it logs no URL at INFO, keeps no cookie, follows no redirect,
inflates no body and loads no command-line library. Each connection has a pool of its own, since a
shared pool looks at every connection for every request.
"""

import logging
import ssl
import time
import urllib.request
from collections import deque
from contextlib import suppress
from functools import cache

import httpcore
from opentelemetry import context

from spanferry.destinations.http.deadline import DeadlineBackend
from spanferry.destinations.http.messages import Address, Headers, RequestError, Response
from spanferry.model.payloads import Verdict

# Under the 5 s after which uvicorn and Node hang up: a request that crosses that has an unknown outcome.
_KEEP_ALIVE = 4.0
_OURS = context.create_key("spanferry-request")
_QUIET = context.set_value(
    _OURS, True, context.set_value(context._SUPPRESS_INSTRUMENTATION_KEY, True, context.Context())
)
_CHECK_ADDRESS = "check the address, and that the server is running"

_Connection = tuple[httpcore.ConnectionPool, DeadlineBackend]


class Connections:
    def __init__(self, address: Address, tls: ssl.SSLContext | None, timeout: float) -> None:
        self._address = address
        self._timeout = timeout
        self._proxy = _proxy_for(address)
        self.secrets = self._proxy.secrets if self._proxy else []
        secure = address.scheme == "https" or (self._proxy and self._proxy.scheme == "https")
        self._tls = tls or (_system_trust() if secure else None)
        self._headers = [
            (b"Host", address.authority.encode()),
            (b"User-Agent", b"spanferry"),
            (b"Accept", b"application/json"),
            (b"Accept-Encoding", b"identity"),
        ]
        self._idle: deque[_Connection] = deque()
        self._closed = False
        _mute_our_debug_lines()

    def request(self, method: str, path: str, body: bytes | None, headers: Headers, limit: int) -> Response:
        request = self._build(method, path, body, headers)
        try:
            pool, backend = self._idle.pop()
        except IndexError:
            pool, backend = self._connect()
        backend.deadline = time.monotonic() + self._timeout
        token = context.attach(_QUIET)
        try:
            response = pool.handle_request(request)
            try:
                content = _read(response, limit)
            finally:
                response.close()
            if response.status == 500:
                pool.close()  # uvicorn hangs up after one, unannounced; the pool connects again
            return Response(
                response.status, response.headers, content[:limit], len(content) <= limit, headers
            )
        except (httpcore.TimeoutException, httpcore.NetworkError, httpcore.ProtocolError) as error:
            raise self._explain(error) from None
        except httpcore.ProxyError as error:
            raise RequestError(
                Verdict.UNREACHABLE, "is refused by the proxy", "check HTTPS_PROXY and NO_PROXY", str(error)
            ) from None
        finally:
            self._idle.append((pool, backend))
            if self._closed:
                self.close()
            context.detach(token)

    def close(self) -> None:
        """Close the idle connections now, and each busy one when its request ends."""
        self._closed = True
        token = context.attach(_QUIET)
        with suppress(IndexError):
            while True:
                self._idle.pop()[0].close()
        context.detach(token)

    def _build(self, method: str, path: str, body: bytes | None, credentials: Headers) -> httpcore.Request:
        headers = [*self._headers, *credentials]
        if body is not None:
            headers += [(b"Content-Type", b"application/json"), (b"Content-Length", b"%d" % len(body))]
        return httpcore.Request(method, _url(self._address, path), headers=headers, content=body)

    def _connect(self) -> _Connection:
        backend = DeadlineBackend()
        if (proxy := self._proxy) is None:
            pool = httpcore.ConnectionPool(self._tls, keepalive_expiry=_KEEP_ALIVE, network_backend=backend)
        else:
            pool = httpcore.HTTPProxy(
                _url(proxy, "/"),
                proxy_headers={"Proxy-Authorization": f"Basic {proxy.basic_auth}"}
                if proxy.basic_auth
                else None,
                ssl_context=self._tls,
                proxy_ssl_context=self._tls if proxy.scheme == "https" else None,
                keepalive_expiry=_KEEP_ALIVE,
                network_backend=backend,
            )
        return pool, backend

    def _explain(self, error: Exception) -> RequestError:
        cause = error.args[0] if error.args else None
        if isinstance(error, httpcore.ConnectError | httpcore.ConnectTimeout):
            if isinstance(cause, ssl.SSLCertVerificationError):
                remedy = "check the address, or name its authority in tls.ca_file"
                return RequestError(
                    Verdict.MISCONFIGURED,
                    "has a certificate that is not trusted",
                    remedy,
                    cause.verify_message,
                )
            if isinstance(cause, ssl.SSLError) and cause.reason in (
                "WRONG_VERSION_NUMBER",
                "RECORD_LAYER_FAILURE",
            ):
                return RequestError(Verdict.MISCONFIGURED, "does not speak TLS", "check its scheme and port")
            through = f" through the proxy {self._proxy.shown}" if self._proxy else ""
            reason = getattr(cause, "strerror", None) or str(error)
            return RequestError(Verdict.UNREACHABLE, f"cannot be reached{through}", _CHECK_ADDRESS, reason)
        if isinstance(error, httpcore.TimeoutException):
            remedy = "if it is only slow, raise the exporter's timeout"
            return RequestError(Verdict.UNKNOWN, f"did not answer in {self._timeout:g} s", remedy)
        return RequestError(Verdict.UNKNOWN, "gave no whole answer", _CHECK_ADDRESS, str(error))


def _url(address: Address, path: str) -> httpcore.URL:
    return httpcore.URL(
        scheme=address.scheme, host=address.host, port=address.port, target=address.path + path
    )


def _read(response: httpcore.Response, limit: int) -> bytes:
    """The body, or its start if it is longer than the limit."""
    chunks, size = [], 0
    for chunk in response.iter_stream():
        chunks.append(chunk)
        size += len(chunk)
        if size > limit:
            break
    return b"".join(chunks)


def _proxy_for(address: Address) -> Address | None:
    proxies = urllib.request.getproxies_environment()
    url = proxies.get(address.scheme) or proxies.get("all")
    bypassed = urllib.request.proxy_bypass_environment  # type: ignore[attr-defined]
    if not url or bypassed(address.host, proxies) or bypassed(f"{address.host}:{address.port}", proxies):
        return None
    try:
        return Address.parse(url if "://" in url else f"http://{url}")
    except ValueError:
        remedy = f"set {address.scheme.upper()}_PROXY to an http or https URL, or add the host to NO_PROXY"
        raise RequestError(Verdict.MISCONFIGURED, "has a proxy that cannot be used", remedy) from None


@cache
def _system_trust() -> ssl.SSLContext:
    return httpcore.default_ssl_context()


@cache
def _mute_our_debug_lines() -> None:
    """httpcore logs response headers at DEBUG, where a server may echo a key. The host's own lines stay."""
    for name in ("connection", "http11", "proxy"):
        logging.getLogger(f"httpcore.{name}").addFilter(lambda _: not context.get_value(_OURS))
