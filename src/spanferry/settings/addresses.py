"""Parses and checks the addresses in settings: `HOST:PORT` and base URLs."""

import re
from urllib.parse import urlsplit

_NAME = r"[\w.-]+"
_HOST = rf"{_NAME}|\[[0-9A-Fa-f:.]+(?:%\w+)?\]"
_PORT = r"[0-9]{1,5}"


def split_address(address: str) -> tuple[str, int] | None:
    """Return the host and port of `HOST:PORT`, `[IPv6]:PORT` or `:PORT`, or None for any other text."""
    match = re.fullmatch(rf"({_HOST}|):({_PORT})", address)
    return (match[1].strip("[]"), int(match[2])) if match and int(match[2]) <= 65535 else None


def listener_problem(address: str) -> str | None:
    if address == "off" or ((parts := split_address(address)) and parts[0]):
        return None
    if port := re.fullmatch(r":?(\d{1,5})", address):
        return f"needs a host: 127.0.0.1:{port[1]} for this machine, or 0.0.0.0:{port[1]} for any"
    return "expected HOST:PORT, such as 127.0.0.1:4317 or [::1]:4317, or off"


def broker_problem(broker: str) -> str | None:
    if re.fullmatch(rf"(?:\w+://)?(?:{_NAME}|(?:{_HOST}):{_PORT})", broker):
        return None
    return "expected HOST:PORT for each broker"


def url_problem(url: str) -> str | None:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or " " in url or not url.isprintable():
        return "expected a URL such as https://HOST or http://HOST:PORT"
    if "@" in parts.netloc or "?" in url or "#" in url:
        return "expected a base URL, without a user, password, query or fragment"
    return None
