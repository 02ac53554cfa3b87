"""Serves OTLP over gRPC."""

import asyncio
from functools import partial
from typing import Any

import grpc

from spanferry.errors import SettingsError
from spanferry.settings.receivers import OtlpReceiverSettings, ServerTls
from spanferry.sources.server.limits import Reservation
from spanferry.sources.server.listening import address_of, bind, read_pem, tls_context
from spanferry.sources.server.protocol import SIGNALS, RefusalReason, RefusedError, Signal
from spanferry.sources.server.service import ExportRequest, ExportService

_CODES = {code.value[0]: code for code in grpc.StatusCode}
_LARGEST_OPTION = 2**31 - 1

# gRPC tells a message's size only when it holds all of it, three times over. So one is read at a time,
# and one that takes long releases the lock, so that a slow sender does not stop the others.
_READ_LOCK_SECONDS = 0.5
_UNREAD_BYTES = 1024 * 1024  # of a call that waits for the lock


class GrpcServer:
    """This server passes each gRPC call to the export service, and answers with its outcome."""

    def __init__(self, settings: OtlpReceiverSettings, service: ExportService) -> None:
        self._settings = settings
        self._service = service
        self._read_lock = asyncio.Lock()

    async def start(self) -> str:
        listener = self._settings.protocols.grpc
        credentials = _credentials(listener.tls) if listener.tls else None
        with bind(listener.endpoint, "--grpc") as probe:  # gRPC does not say why it cannot bind
            address = address_of(probe)
        options = {
            "grpc.so_reuseport": 0,  # else a second server on the port silently takes half the requests
            "grpc.max_receive_message_length": self._settings.max_request_body_size,
            "grpc.http2.bdp_probe": 0,  # else the window grows, until calls that wait hold whole messages
            "grpc.http2.lookahead_bytes": _UNREAD_BYTES,
            "grpc.server_handshake_timeout_ms": int(self._settings.read_timeout * 1000),
        }
        self._server = grpc.aio.server(
            handlers=[self._handler(signal) for signal in SIGNALS],
            options=[(name, min(value, _LARGEST_OPTION)) for name, value in options.items()],
        )
        try:
            if credentials:
                self._server.add_secure_port(address, credentials)
            else:
                self._server.add_insecure_port(address)
        except RuntimeError:
            raise SettingsError(
                f"gRPC cannot listen on {address}: choose another port with --grpc HOST:PORT, "
                "or with TLS, use an RSA or ECDSA key"
            ) from None
        await self._server.start()
        return address

    async def stop(self, grace: float) -> None:
        await self._server.stop(grace)

    def _handler(self, signal: Signal) -> "grpc.GenericRpcHandler[bytes, bytes]":
        """Handle Export as a stream. That is a unary call on the wire, but can be refused unread."""

        async def export(_: object, context: Any) -> bytes:
            return await self._export(signal, context)

        methods: dict[str, Any] = {"Export": grpc.stream_unary_rpc_method_handler(export)}
        return grpc.method_handlers_generic_handler(signal.grpc_service, methods)

    async def _export(self, signal: Signal, context: Any) -> bytes:
        authorization = dict(context.invocation_metadata() or ()).get("authorization", "")
        outcome = await self._service.export(
            ExportRequest(signal, authorization, partial(self._read, context))
        )
        if not isinstance(outcome, RefusedError):
            return outcome.SerializeToString()
        status = outcome.status()
        trailers = [("grpc-status-details-bin", status.SerializeToString())]
        # Python's exporter looks for RetryInfo under its own name.
        trailers += [("google.rpc.retryinfo-bin", detail.value) for detail in status.details]
        context.set_code(_CODES[status.code])
        context.set_details(status.message)
        context.set_trailing_metadata(trailers)
        return b""

    async def _read(self, context: Any, reservation: Reservation) -> bytes:
        async with self._read_lock:
            reading = asyncio.ensure_future(context.read())
            try:
                await asyncio.wait([reading], timeout=_READ_LOCK_SECONDS)
            except asyncio.CancelledError:
                reading.cancel()
                raise
        body = await reading
        if not isinstance(body, bytes):
            raise RefusedError(
                RefusalReason.INCOMPLETE,
                "a gRPC message broke off, was over max_request_body_size, or was not in gzip or deflate",
            )
        reservation.reserve(len(body))
        return body


def _credentials(tls: ServerTls) -> grpc.ServerCredentials:
    tls_context(tls)  # gRPC does not say what is wrong with a file
    client_ca = read_pem(tls.client_ca_file) if tls.client_ca_file else None
    pair = (read_pem(tls.key_file), read_pem(tls.cert_file))
    return grpc.ssl_server_credentials([pair], client_ca, require_client_auth=client_ca is not None)
