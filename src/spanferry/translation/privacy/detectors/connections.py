"""Detects the credentials in URLs and connection strings that put no name before them."""

import re
from collections.abc import Iterator

from spanferry.translation.privacy.detectors.names import Sensitivity
from spanferry.translation.privacy.detectors.syntax import any_of, lazy, word_set
from spanferry.translation.privacy.detectors.values import is_secret, is_stand_in
from spanferry.translation.privacy.redactions import SECRET, Redaction

_USER = r"[^\s:/?#\"'\\\[]{0,128}+"
# A password may hold any sign. The first of these that fits counts.
_PASSWORDS = {
    "before a path, which may have an `@` too": r"(?![0-9]{1,5},)[^\s/\"]{1,256}(?=@[\w.-]++(?::[0-9]++)?/)",
    "up to the last `@`, unless it is a port": r"(?![0-9]{1,5}[/?#,]|\$?\{\w++\}/)(?:(?!://)[^\s\"]){1,256}",
}
_URL = lazy(rf"://{_USER}:({'|'.join(_PASSWORDS.values())})@(?=[\w\[${{</])")
# A database's URL has no `@` in its path, so here a password may have spaces or start like a port.
_DATABASES = any_of(r"postgres(?:ql)? mysql mariadb mssql mongodb rediss? amqps?")
_NO_PORT = r"(?![0-9]{2,5}(?:/[\w-]*+)?[\s\"'?,])"
_DATABASE_PASSWORD = r"(?:(?!://)[^\s\"]){1,256}|[^\r\n@]{1,64}+"
_DATABASE_URL = lazy(rf"{_DATABASES}(?:\+\w++)?://{_USER}:{_NO_PORT}({_DATABASE_PASSWORD})@[\w.-]++[:/]")
_TOKEN_AS_USER = lazy(r"://([\w-]{20,256}+):?@")
# Go's drivers write `user:password@tcp(host)/name`, and Oracle's `user/password@host:port`.
_ADDRESS = lazy(r"@(?:(?:tcp|unix)?\([\w./:-]{1,128}+\)/|/\w|(?P<oracle>(?://)?[\w.-]{1,128}+:152[0-9]))")
_LOGIN = lazy(r"(?<![\w./-])\w{1,64}+:(?!//)([^\s\"]{1,128}+)$")
_ORACLE_LOGIN = lazy(r"(?<![\w./-])\w{1,64}+/([^\s\"]{1,128}+)$")

_EXAMPLE_PASSWORDS = word_set("password pass passwd pwd mypassword")


def find_connection_passwords(text: str) -> list[Redaction]:
    """Find those that end at an `@`."""
    found = [(*login.span(1), SECRET) for login in _find_logins(text) if _is_real(login[1])]
    tokens = _TOKEN_AS_USER.finditer(text) if "://" in text else ()
    return found + [(*url.span(1), SECRET) for url in tokens if is_secret(url[1], Sensitivity.RANDOM_SECRET)]


def _find_logins(text: str) -> Iterator[re.Match[str]]:
    if "://" in text:
        yield from _URL.finditer(text)
        if any(name in text for name in ("sql", "postgres", "db:", "db+", "redis", "amqp")):
            yield from _DATABASE_URL.finditer(text)
    for address in _ADDRESS.finditer(text):
        pattern = _ORACLE_LOGIN if address["oracle"] else _LOGIN
        if login := pattern.search(text, max(address.start() - 160, 0), address.start()):
            yield login


def _is_real(password: str) -> bool:
    return not (password.lower() in _EXAMPLE_PASSWORDS or is_stand_in(password))
