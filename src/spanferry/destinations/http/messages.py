"""Addresses, responses and failures, free of the HTTP library so that they load fast."""

import base64
import re
from collections.abc import Sequence
from typing import Self
from urllib.parse import quote, unquote, urlsplit

from msgspec import Struct

from spanferry.model.payloads import Verdict

Headers = Sequence[tuple[bytes, bytes]]

_HOST = re.compile(r"[\w.:%-]+", re.ASCII)
_PORTS = {"http": 80, "https": 443}


class Address(Struct, frozen=True):
    scheme: str
    host: str
    port: int
    path: str  # with no slash at its end
    user: str  # only a proxy's address has a login
    password: str

    @classmethod
    def parse(cls, url: str) -> Self:
        """Raises a ValueError that does not repeat the URL, which may hold a password."""
        try:
            parts = urlsplit(url.strip())
            port, host = parts.port, (parts.hostname or "").encode("idna").decode()
            path = quote(parts.path.rstrip("/"), safe="/%:@!$&'()*+,;=")
        except ValueError:
            raise ValueError("an address has a malformed host or port") from None
        if parts.scheme not in _PORTS or not _HOST.fullmatch(host):
            raise ValueError("an address is not an http or https URL")
        if parts.query or parts.fragment:
            raise ValueError("an address has a query or a fragment")
        user, password = unquote(parts.username or ""), unquote(parts.password or "")
        return cls(parts.scheme, host, _PORTS[parts.scheme] if port is None else port, path, user, password)

    @property
    def authority(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return host if self.port == _PORTS[self.scheme] else f"{host}:{self.port}"

    @property
    def shown(self) -> str:
        return f"{self.scheme}://{self.authority}{self.path}"

    @property
    def basic_auth(self) -> str | None:
        if not self.user and not self.password:
            return None
        return base64.b64encode(f"{self.user}:{self.password}".encode(errors="replace")).decode()

    @property
    def secrets(self) -> list[str]:
        return [secret for secret in (self.basic_auth, self.user, self.password) if secret]

    def __repr__(self) -> str:
        return f"Address({self.shown})"


class Response(Struct):
    status: int
    headers: Headers
    body: bytes
    whole: bool  # false if the body was cut at the limit
    sent_headers: Headers  # the request's credentials, to be kept out of any quotation

    def header(self, name: bytes) -> str | None:
        return next((value.decode("latin-1") for key, value in self.headers if key.lower() == name), None)

    def __repr__(self) -> str:
        return f"Response({self.status})"


class RequestError(Exception):
    """A request got no response. `cause` is another's text, and may hold anything."""

    def __init__(self, verdict: Verdict, what: str, remedy: str, cause: str = "") -> None:
        super().__init__(what)
        self.verdict = verdict
        self.what = what
        self.remedy = remedy
        self.cause = cause
