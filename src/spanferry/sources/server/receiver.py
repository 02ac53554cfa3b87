"""Starts and stops the listeners."""

import asyncio
import os
from typing import Protocol

from spanferry.diagnostics.registry import Diagnostics
from spanferry.model.telemetry import Intake
from spanferry.settings.receivers import OtlpReceiver, ServerTls
from spanferry.sources.server.http import HttpShell
from spanferry.sources.server.listening import is_loopback
from spanferry.sources.server.service import ExportService

_LAST_REPLIES_SECONDS = 0.5


class _Shell(Protocol):
    async def start(self) -> str:
        """Listen, and return the address."""

    async def stop(self, grace: float) -> None: ...


class Receiver:
    def __init__(self, settings: OtlpReceiver, intake: Intake, diagnostics: Diagnostics) -> None:
        self.addresses: dict[str, str] = {}  # "grpc" and "http" -> HOST:PORT, as bound
        self._settings = settings
        self._diagnostics = diagnostics
        self._service = ExportService(settings, intake, diagnostics)
        self._shells: list[_Shell] = []

    async def start(self) -> None:
        """Listen on every endpoint that is not off, or on none and raise `SettingsError`."""
        grpc, http = self._settings.protocols.grpc, self._settings.protocols.http
        try:
            if grpc.endpoint != "off":
                await self._listen("grpc", self._grpc_shell(), grpc.tls)
            if http.endpoint != "off":
                await self._listen("http", HttpShell(self._settings, self._service), http.tls)
        except BaseException:
            await self.stop(0)
            raise

    async def stop(self, grace: float) -> None:
        """Take nothing new, and give the requests in progress `grace` seconds to finish."""
        await self._service.drain(grace)
        shells, self._shells = self._shells, []
        await asyncio.gather(*(shell.stop(_LAST_REPLIES_SECONDS) for shell in shells))

    def _grpc_shell(self) -> _Shell:
        # gRPC's core writes to stderr in a format of its own, and reads this when it loads.
        os.environ.setdefault("GRPC_VERBOSITY", "NONE")
        from spanferry.sources.server.grpc import GrpcShell

        return GrpcShell(self._settings, self._service)

    async def _listen(self, protocol: str, shell: _Shell, tls: ServerTls | None) -> None:
        address = self.addresses[protocol] = await shell.start()
        self._shells.append(shell)
        if not is_loopback(address) and not tls and not self._settings.bearer_token:
            self._diagnostics.hint(
                f"The {protocol} receiver on {address} is open to the network with no TLS and no token: "
                "set tls or bearer_token under receivers.otlp, or listen on 127.0.0.1"
            )
