"""Clients make their requests through an endpoint, which keeps credentials out of every error."""

import os
import re
import ssl
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING
from urllib.parse import quote

from spanferry.destinations.http.responses import Headers, HttpResponse, NoResponseError
from spanferry.destinations.http.urls import BaseUrl
from spanferry.diagnostics.formatting import printable
from spanferry.errors import SettingsError
from spanferry.model.payloads import SendResult, Verdict
from spanferry.settings.exporters import ExporterSettings
from spanferry.settings.values import MIB, Secret

if TYPE_CHECKING:
    from spanferry.destinations.http.pool import ConnectionPool

_FORK_TIMEOUT = 30.0
_MAX_QUOTE = 300
_JWT = re.compile(r"(?<![\w-])eyJ[\w-]+\.[\w-]+(?:\.[\w-]*)?")
_HEADER_VALUE = re.compile(r"[!-~]+")

# It is held while a pool is made, and a fork waits for it. A child of a process that is halfway through
# importing httpx would inherit locked modules, and hang when it imported one of them.
_pool_lock = threading.RLock()


class Endpoint:
    """An endpoint is one server that a client sends requests to, from any number of threads.

    Making one checks its settings and touches no network.
    """

    def __init__(
        self, exporter: str, url: str, settings: ExporterSettings, secrets: Sequence[str] = ()
    ) -> None:
        try:
            self._base_url = BaseUrl.parse(url)
        except ValueError as error:
            raise SettingsError(f"{exporter}: {error}; give one such as https://host:port") from None
        self.url = str(self._base_url)
        self._timeout = settings.timeout
        self._tls = _load_ca_file(exporter, settings.tls.ca_file) if settings.tls.ca_file else None
        self._secrets = secrets
        self._pool: ConnectionPool | None = None
        self._closed = False

    def request(
        self, method: str, path: str, body: bytes | None = None, headers: Headers = (), limit: int = MIB
    ) -> HttpResponse | SendResult:
        """Return the response, with at most `limit` bytes of body, or why there is none. Never raises."""
        try:
            return (self._pool or self._open_pool()).request(method, path, body, headers, limit)
        except NoResponseError as error:
            cause = f": {self.quote(error.cause, headers)}" if error.cause else ""
            return SendResult(error.verdict, f"{self.url} {error.problem}{cause}; {error.remedy}")
        except Exception as error:  # the client's promise to its caller; the type is all that is safe to show
            return SendResult(Verdict.UNKNOWN, f"a request to {self.url} failed with {type(error).__name__}")

    def quote(self, text: str | bytes, headers: Headers = ()) -> str:
        """Return the server's text as one short line, without the credentials that it may have echoed."""
        if isinstance(text, bytes):
            text = text.decode(errors="replace")
        sent = [value.decode().removeprefix("Bearer ") for _, value in headers]
        proxy = self._pool.secrets if self._pool else []
        spellings = {
            spelling for secret in (*self._secrets, *sent, *proxy) for spelling in _spellings(secret)
        }
        for spelling in sorted(filter(None, spellings), key=len, reverse=True):
            text = text.replace(spelling, "***")
        line = " ".join(_JWT.sub("***", text).split())
        return printable(line if len(line) <= _MAX_QUOTE else line[:_MAX_QUOTE] + "...")

    def close(self) -> None:
        self._closed = True
        if self._pool:
            self._pool.close()

    def _open_pool(self) -> "ConnectionPool":
        with _pool_lock:
            if self._pool is None:
                self._pool = _import_pool()(self._base_url, self._tls, self._timeout)
            if self._closed:
                self._pool.close()
            return self._pool


def credential(exporter: str, secret: Secret | None, what: str, remedy: str) -> str:
    """Return the key's text, or raise `SettingsError` if it is missing or no header can carry it."""
    key = secret.reveal().strip() if secret else ""
    if not key:
        raise SettingsError(f"{exporter}: there is no {what}; {remedy}")
    if not fits_header(key):
        raise SettingsError(f"{exporter}: the {what} has a space or a character outside ASCII; {remedy}")
    return key


def fits_header(text: str) -> bool:
    return _HEADER_VALUE.fullmatch(text) is not None


def _import_pool() -> type["ConnectionPool"]:
    """Load httpx and what it needs. That takes long, so it is left to the first request."""
    try:
        from spanferry.destinations.http.pool import ConnectionPool
    except RuntimeError:
        # Older releases of anyio need `concurrent.futures.thread`, which refuses to load once the interpreter
        # is exiting. Loading that earlier could hang a forked child, and only async requests need anyio.
        sys.modules["anyio"] = None  # type: ignore[assignment]
        from spanferry.destinations.http.pool import ConnectionPool
    return ConnectionPool


def _spellings(secret: str) -> tuple[str, ...]:
    escaped = secret.replace("\\", "\\\\").replace('"', '\\"')
    in_json = (escaped, escaped.replace("/", "\\/"), escaped.replace("+", "\\u002B"))
    return (secret, *in_json, quote(secret, safe=""), quote(secret))


def _load_ca_file(exporter: str, ca_file: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except (ssl.SSLError, ValueError):
        problem = "holds no certificate"
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
    raise SettingsError(f"{exporter}: {printable(ca_file)} {problem}; set tls.ca_file to a PEM file")


def _before_fork() -> None:
    _pool_lock.acquire(timeout=_FORK_TIMEOUT)


def _after_fork_in_parent() -> None:
    with suppress(RuntimeError):  # the wait timed out
        _pool_lock.release()


def _after_fork_in_child() -> None:
    global _pool_lock
    _pool_lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork_in_parent, after_in_child=_after_fork_in_child
    )
