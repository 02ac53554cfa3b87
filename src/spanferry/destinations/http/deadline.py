"""Gives a whole request one deadline, which httpx does not have.

httpx's timeouts start again with each read and write, so a server that drips bytes would never meet them.
Its `trace` extension shows us each new socket, whose operations then get only the time that is left.
"""

import ssl
import time
from typing import Any

import httpx

_WRITE_SIZE = 64 * 1024  # within one write, the timeout starts again whenever the server takes some bytes
_NO_TIME = 1e-6  # as a socket's timeout, 0 would mean non-blocking


class Deadline:
    """A deadline is the time at which one connection's current request is cut off."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._expires_at = 0.0
        self._extensions = {"timeout": httpx.Timeout(timeout).as_dict(), "trace": self._on_trace}

    def start(self) -> dict[str, Any]:
        """Start the time for a request, and return the extensions to send it with."""
        self._expires_at = time.monotonic() + self._timeout
        return self._extensions

    def _on_trace(self, event: str, info: dict[str, Any]) -> None:
        if event == "connection.connect_tcp.complete":
            self._enforce_on(info["return_value"])

    def _enforce_on(self, stream: Any) -> Any:
        """Change a `httpcore.NetworkStream` in place, since a trace callback cannot replace it."""
        plain_read, plain_write, plain_start_tls = stream.read, stream.write, stream.start_tls

        def read(max_bytes: int, timeout: float | None = None) -> Any:
            return plain_read(max_bytes, self._time_left(httpx.ReadTimeout))

        def write(buffer: bytes, timeout: float | None = None) -> None:
            for start in range(0, len(buffer), _WRITE_SIZE):
                plain_write(buffer[start : start + _WRITE_SIZE], self._time_left(httpx.WriteTimeout))

        def start_tls(
            ssl_context: ssl.SSLContext, server_hostname: str | None = None, timeout: float | None = None
        ) -> Any:
            # A late handshake is left to time out by itself, because only that closes the socket.
            left = max(self._expires_at - time.monotonic(), _NO_TIME)
            return self._enforce_on(plain_start_tls(ssl_context, server_hostname, left))

        stream.read, stream.write, stream.start_tls = read, write, start_tls
        return stream

    def _time_left(self, error: type[httpx.TimeoutException]) -> float:
        seconds = self._expires_at - time.monotonic()
        if seconds <= 0:
            raise error("timed out")
        return seconds
