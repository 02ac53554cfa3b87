"""One server, as a client sees it: requests go in, and no credential comes back out."""

import re
import ssl
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING
from urllib.parse import quote

from spanferry.destinations.http.messages import Address, Headers, RequestError, Response
from spanferry.diagnostics.formatting import printable
from spanferry.errors import SettingsError
from spanferry.model.payloads import SendResult, Verdict
from spanferry.settings.exporters import ExporterSettings
from spanferry.settings.values import MIB, Secret

if TYPE_CHECKING:
    from spanferry.destinations.http.connections import Connections

_MAX_QUOTE = 300
_JWT = re.compile(r"(?<![\w-])eyJ[\w-]+\.[\w-]+(?:\.[\w-]*)?")
_HEADER_VALUE = re.compile(r"[!-~]+")


class Endpoint:
    """Making one checks its settings and touches no network. Safe to use from many threads."""

    def __init__(
        self, exporter: str, url: str, settings: ExporterSettings, secrets: Sequence[str] = ()
    ) -> None:
        try:
            self._address = Address.parse(url)
        except ValueError as error:
            raise SettingsError(f"{exporter}: {error}; give one such as https://host:port") from None
        self.url = self._address.shown
        self._timeout = settings.timeout
        self._tls = _trusting(exporter, settings.tls.ca_file) if settings.tls.ca_file else None
        self._secrets = secrets
        self._lock = threading.Lock()
        self._connections: Connections | None = None
        self._closed = False

    def request(
        self, method: str, path: str, body: bytes | None = None, headers: Headers = (), limit: int = MIB
    ) -> Response | SendResult:
        """The response, with at most `limit` bytes of its body, or why there is none. Never raises."""
        try:
            return (self._connections or self._open()).request(method, path, body, headers, limit)
        except RequestError as error:
            cause = f": {self.quote(error.cause, headers)}" if error.cause else ""
            return SendResult(error.verdict, f"{self.url} {error.what}{cause}; {error.remedy}")
        except Exception as error:  # the client's promise to its caller; the type is all that is safe to show
            return SendResult(Verdict.UNKNOWN, f"a request to {self.url} failed with {type(error).__name__}")

    def quote(self, text: str | bytes, headers: Headers = ()) -> str:
        """What the server said, as one short line without the credentials that it may have echoed."""
        if isinstance(text, bytes):
            text = text.decode(errors="replace")
        sent = [value.decode().removeprefix("Bearer ") for _, value in headers]
        proxy = self._connections.secrets if self._connections else []
        spellings = {
            spelling for secret in (*self._secrets, *sent, *proxy) for spelling in _spellings(secret)
        }
        for spelling in sorted(filter(None, spellings), key=len, reverse=True):
            text = text.replace(spelling, "***")
        line = " ".join(_JWT.sub("***", text).split())
        return printable(line if len(line) <= _MAX_QUOTE else line[:_MAX_QUOTE] + "...")

    def close(self) -> None:
        self._closed = True
        if self._connections:
            self._connections.close()

    def _open(self) -> "Connections":
        # The HTTP library and the system's certificates take long to load, so the first request pays.
        from spanferry.destinations.http.connections import Connections

        with self._lock:
            if self._connections is None:
                self._connections = Connections(self._address, self._tls, self._timeout)
            if self._closed:
                self._connections.close()
            return self._connections


def credential(exporter: str, secret: Secret | None, what: str, remedy: str) -> str:
    """The key's text, which is fit for a header."""
    key = secret.reveal().strip() if secret else ""
    if not key:
        raise SettingsError(f"{exporter}: there is no {what}; {remedy}")
    if not fits_header(key):
        raise SettingsError(f"{exporter}: the {what} has a space or a character outside ASCII; {remedy}")
    return key


def fits_header(text: str) -> bool:
    return _HEADER_VALUE.fullmatch(text) is not None


def _spellings(secret: str) -> tuple[str, ...]:
    escaped = secret.replace("\\", "\\\\").replace('"', '\\"')
    in_json = (escaped, escaped.replace("/", "\\/"), escaped.replace("+", "\\u002B"))
    return (secret, *in_json, quote(secret, safe=""), quote(secret))


def _trusting(exporter: str, ca_file: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except (ssl.SSLError, ValueError):
        problem = "holds no certificate"
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
    raise SettingsError(f"{exporter}: {printable(ca_file)} {problem}; set tls.ca_file to a PEM file")
