"""Checks and splits the URL of a destination or a proxy, without loading httpx."""

import base64
import re
from typing import Self
from urllib.parse import quote, unquote, urlsplit

from msgspec import Struct

_HOST = re.compile(r"[\w.:%-]+", re.ASCII)
_PORTS = {"http": 80, "https": 443}


class BaseUrl(Struct, frozen=True):
    """A base URL is an http or https URL with no query. As text, it leaves out its login."""

    scheme: str
    host: str
    port: int
    path: str  # with no slash at its end
    user: str  # only a proxy's URL has a login
    password: str

    @classmethod
    def parse(cls, url: str) -> Self:
        """Return the parts, or raise a ValueError that does not repeat the URL, which may hold a password."""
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
    def basic_auth(self) -> str | None:
        if not self.user and not self.password:
            return None
        return base64.b64encode(f"{self.user}:{self.password}".encode(errors="replace")).decode()

    @property
    def secrets(self) -> list[str]:
        return [secret for secret in (self.basic_auth, self.user, self.password) if secret]

    def __str__(self) -> str:
        return f"{self.scheme}://{self.authority}{self.path}"

    def __repr__(self) -> str:
        return f"BaseUrl({self})"
