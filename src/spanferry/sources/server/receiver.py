"""Starts and stops the gRPC and HTTP servers."""

import asyncio
import os
from typing import Protocol

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Intake
from spanferry.settings.receivers import OtlpReceiverSettings, ServerTls
from spanferry.sources.server.http import HttpServer
from spanferry.sources.server.listening import is_loopback
from spanferry.sources.server.service import ExportService

_LAST_REPLIES_SECONDS = 0.5


class _Server(Protocol):
    async def start(self) -> str:
        """Listen, and return the address."""

    async def stop(self, grace: float) -> None: ...


class Receiver:
    """The receiver listens for OTLP on the configured endpoints, and submits what comes to an intake."""

    def __init__(self, settings: OtlpReceiverSettings, intake: Intake, diagnostics: Diagnostics) -> None:
        self.addresses: dict[str, str] = {}  # "grpc" and "http" -> HOST:PORT, as bound
        self._settings = settings
        self._diagnostics = diagnostics
        self._service = ExportService(settings, intake, diagnostics)
        self._servers: list[_Server] = []

    async def start(self) -> None:
        """Listen on every endpoint that is not off, or on none and raise `SettingsError`."""
        grpc, http = self._settings.protocols.grpc, self._settings.protocols.http
        try:
            if grpc.endpoint != "off":
                await self._listen("grpc", self._grpc_server(), grpc.tls)
            if http.endpoint != "off":
                await self._listen("http", HttpServer(self._settings, self._service), http.tls)
        except BaseException:
            await self.stop(0)
            raise

    async def stop(self, grace: float) -> None:
        """Take nothing new, and give the requests in progress `grace` seconds to finish."""
        await self._service.drain(grace)
        servers, self._servers = self._servers, []
        await asyncio.gather(*(server.stop(_LAST_REPLIES_SECONDS) for server in servers))

    def _grpc_server(self) -> _Server:
        # gRPC's core writes to stderr in a format of its own, and reads this when it loads.
        os.environ.setdefault("GRPC_VERBOSITY", "NONE")
        from spanferry.sources.server.grpc import GrpcServer

        return GrpcServer(self._settings, self._service)

    async def _listen(self, protocol: str, server: _Server, tls: ServerTls | None) -> None:
        address = self.addresses[protocol] = await server.start()
        self._servers.append(server)
        if not is_loopback(address) and not tls and not self._settings.bearer_token:
            self._diagnostics.hint(
                f"The {protocol} receiver on {address} is open to the network with no TLS and no token: "
                "set tls or bearer_token under receivers.otlp, or listen on 127.0.0.1"
            )
