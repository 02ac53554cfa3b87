"""Serves the admin port."""

import asyncio
import logging
from collections.abc import Mapping

from aiohttp import web
from aiohttp.typedefs import Handler

from spanferry.admin import prometheus
from spanferry.admin.document import build_document
from spanferry.admin.figures import Figures
from spanferry.admin.history import INTERVAL_SECONDS, History
from spanferry.admin.hosts import KnownHosts
from spanferry.admin.recent import RecentCalls
from spanferry.admin.status import Status
from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import Diagnostics
from spanferry.settings.schema import Settings
from spanferry.sources.server.listening import address_of, bind, is_loopback

log = logging.getLogger("spanferry")

_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_LAST_REPLIES_SECONDS = 0.5
# These hold no content, and scrapers ask for them by names such as a Compose service's.
_OPEN_ROUTES = ("/livez", "/readyz", "/healthz", "/metrics")


class AdminServer:
    """Gauges are read on other threads, since one may wait for a lock and the receivers share this loop."""

    def __init__(self, settings: Settings, diagnostics: Diagnostics, recent: RecentCalls) -> None:
        self.address: str | None = None  # HOST:PORT, as bound; None when off
        self.ready = False
        self.receiver_addresses: Mapping[str, str] = {}  # "grpc" or "http" -> HOST:PORT, as bound
        self._settings = settings.service.admin
        self._diagnostics = diagnostics
        self._history = History()
        self._status = Status(settings, diagnostics, recent, self._history)
        self._exposition = prometheus.Exposition(diagnostics, settings.exporters)
        self._document = build_document()
        self._running: tuple[web.AppRunner, asyncio.Task[None]] | None = None

    async def start(self) -> None:
        """Listen unless the endpoint is off, or raise `SettingsError`."""
        endpoint = self._settings.endpoint
        if endpoint == "off":
            return
        listener = bind(endpoint, "--admin")
        self.address = address_of(listener)
        exposed = not is_loopback(self.address)
        self._hosts = KnownHosts([endpoint, *self._settings.allowed_hosts], exposed=exposed)
        runner = web.AppRunner(self._application(), access_log=None, shutdown_timeout=_LAST_REPLIES_SECONDS)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        self._running = runner, asyncio.create_task(self._keep_history())
        if exposed:
            self._diagnostics.hint(
                f"The status page on {self.address} is open to the network, has no login, and shows the "
                "latest payloads: restrict who can reach it, or listen on 127.0.0.1"
            )

    async def stop(self) -> None:
        if self._running:
            (runner, sampling), self._running = self._running, None
            sampling.cancel()
            await runner.cleanup()

    def _application(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            if request.path in _OPEN_ROUTES or self._knows_host(request):
                response = await handler(request)
            else:
                response = _text(403, "unknown Host header: add the name to service.admin.allowed_hosts")
            response.headers.update(_HEADERS)
            return response

        application = web.Application(middlewares=[guard])
        application.add_routes(
            [
                web.get("/", self._page),
                web.get("/page/overview", self._overview),
                web.get("/page/calls/{number:[0-9]{1,18}}", self._payloads),
                web.get("/livez", self._livez),
                web.get("/readyz", self._readyz),
                web.get("/healthz", self._healthz),
                web.get("/metrics", self._metrics),
            ]
        )
        return application

    def _knows_host(self, request: web.Request) -> bool:
        host = request.headers.get("Host")  # a browser always sends one; a load balancer may not
        return host is None or host in self._hosts

    async def _keep_history(self) -> None:
        while True:
            try:
                self._history.record(await asyncio.to_thread(Figures, self._diagnostics))
            except Exception:
                log.exception("cannot read the figures for the status page")
            await asyncio.sleep(INTERVAL_SECONDS)

    async def _page(self, _: web.Request) -> web.Response:
        headers = {"Content-Security-Policy": self._document.policy}
        return web.Response(text=self._document.html, content_type="text/html", headers=headers)

    async def _overview(self, _: web.Request) -> web.Response:
        overview = await asyncio.to_thread(self._status.overview, self.ready, self.receiver_addresses)
        return web.json_response(overview)

    async def _payloads(self, request: web.Request) -> web.Response:
        payloads = await asyncio.to_thread(self._status.payloads, int(request.match_info["number"]))
        return _text(404, "this call is no longer kept") if payloads is None else web.json_response(payloads)

    async def _livez(self, _: web.Request) -> web.Response:
        return _text(200, "ok")

    async def _readyz(self, _: web.Request) -> web.Response:
        """A destination that is down leaves this alone: the queue is there to take its spans."""
        return _text(200, "ok") if self.ready else _text(503, "starting or stopping")

    async def _healthz(self, request: web.Request) -> web.Response:
        """A cause may quote a destination's reply, and so a prompt. Only a known host is told it."""
        is_known = self._knows_host(request)
        problems = self._diagnostics.problems().items()
        lines = [printable(f"{part}: {problem if is_known else 'failing'}") for part, problem in problems]
        return _text(503, "\n".join(lines)) if lines else _text(200, "ok")

    async def _metrics(self, _: web.Request) -> web.Response:
        body = await asyncio.to_thread(self._exposition.render)
        return web.Response(body=body, headers={"Content-Type": prometheus.CONTENT_TYPE})


def _text(status: int, text: str) -> web.Response:
    return web.Response(status=status, text=f"{text}\n")
