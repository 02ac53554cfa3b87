"""Serves OTLP over HTTP."""

import asyncio
import logging
import math
from functools import partial

from aiohttp import HttpVersion11, web
from aiohttp.http import HttpProcessingError
from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message

from spanferry.settings.receivers import OtlpReceiverSettings
from spanferry.sources.compression import CODECS
from spanferry.sources.server.limits import BodyBuffer, Reservation
from spanferry.sources.server.listening import address_of, bind, tls_context
from spanferry.sources.server.protocol import SIGNALS, RefusalReason, RefusedError
from spanferry.sources.server.service import ExportRequest, ExportService

_SIGNALS = {signal.http_path: signal for signal in SIGNALS}
_JSON = "application/json"
_PROTOBUF = ("application/x-protobuf", "application/protobuf")
_REFUSAL_HEADERS = {
    RefusalReason.UNAUTHENTICATED: {"WWW-Authenticate": "Bearer"},
    RefusalReason.WRONG_METHOD: {"Allow": "POST"},
}

# aiohttp logs a traceback for each broken request, and quotes its headers, which may hold the token.
_SILENT = logging.Logger(__name__, logging.CRITICAL)


class HttpServer:
    """This server checks each request's path and headers, and passes it to the export service."""

    def __init__(self, settings: OtlpReceiverSettings, service: ExportService) -> None:
        self._settings = settings
        self._service = service
        self._without_request: set[web.RequestHandler] = set()

    async def start(self) -> str:
        listener, timeout = self._settings.protocols.http, self._settings.read_timeout
        tls = tls_context(listener.tls) if listener.tls else None
        self._connections = web.Server(
            self._handle,
            auto_decompress=False,
            access_log=None,
            logger=_SILENT,
            keepalive_timeout=timeout,  # also ends a connection whose headers never finish
            lingering_time=min(timeout, 10.0),  # a refused body is discarded, so the sender sees the reply
        )
        sock = bind(listener.endpoint, "--http")
        self._listener = await asyncio.get_running_loop().create_server(
            self._connect, sock=sock, ssl=tls, ssl_handshake_timeout=timeout if tls else None
        )
        return address_of(sock)

    async def stop(self, grace: float) -> None:
        self._listener.close()
        transports = [each.transport for each in self._connections.connections if each.transport]
        self._connections.pre_shutdown()
        await self._connections.shutdown(grace)
        for transport in transports:  # TLS would wait for each peer to close its side
            transport.abort()

    def _connect(self) -> web.RequestHandler:
        """Accept and time a connection, which older aiohttp does only after its first request."""
        connection = self._connections()
        self._without_request.add(connection)
        asyncio.get_running_loop().call_later(self._settings.read_timeout, self._close_if_idle, connection)
        return connection

    def _close_if_idle(self, connection: web.RequestHandler) -> None:
        if connection in self._without_request:
            self._without_request.remove(connection)
            connection.force_close()

    async def _handle(self, http: web.BaseRequest) -> web.Response:
        self._without_request.discard(http.protocol)
        outcome = await self._export(http)
        if not isinstance(outcome, RefusedError):
            return _response(http, 200, outcome)
        response = _response(http, outcome.reason.http_status, outcome.status())
        response.headers.update(_REFUSAL_HEADERS.get(outcome.reason, {}))
        if outcome.retry_after is not None:
            response.headers["Retry-After"] = str(max(1, math.ceil(outcome.retry_after)))
        if not http.content.is_eof():
            response.force_close()
        return response

    async def _export(self, http: web.BaseRequest) -> Message | RefusedError:
        refuse = self._service.refuse
        signal = _SIGNALS.get(http.path)
        if signal is None:
            return refuse(RefusalReason.WRONG_PATH, f"the path must be one of {', '.join(_SIGNALS)}")
        if http.method != "POST":
            return refuse(RefusalReason.WRONG_METHOD, "the method must be POST")
        if http.content_type not in (_JSON, *_PROTOBUF):
            return refuse(RefusalReason.UNSUPPORTED, f"the Content-Type must be {_PROTOBUF[0]} or {_JSON}")
        encoding = http.headers.get("Content-Encoding", "").strip().lower()
        if encoding not in ("", "identity", *CODECS):
            return refuse(
                RefusalReason.UNSUPPORTED, f"the Content-Encoding must be one of {', '.join(CODECS)}"
            )
        request = ExportRequest(
            signal,
            authorization=http.headers.get("Authorization", ""),
            read=partial(_read, http),
            is_json=http.content_type == _JSON,
            compression=encoding if encoding in CODECS else None,
        )
        return await self._service.export(request)


async def _read(http: web.BaseRequest, reservation: Reservation) -> bytes:
    reservation.check_size(http.content_length or 0)
    buffer = BodyBuffer(reservation)
    try:
        if http.version == HttpVersion11 and http.headers.get("Expect", "").lower() == "100-continue":
            await http.writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        async for piece in http.content.iter_any():
            buffer.add(piece)
    except (OSError, HttpProcessingError, web.RequestPayloadError):
        raise RefusedError(RefusalReason.INCOMPLETE, "the body broke off before its end") from None
    return buffer.finish()


def _response(http: web.BaseRequest, status: int, message: Message) -> web.Response:
    if http.content_type in _PROTOBUF:
        return web.Response(status=status, body=message.SerializeToString(), content_type=http.content_type)
    return web.Response(status=status, body=MessageToJson(message, indent=None).encode(), content_type=_JSON)
