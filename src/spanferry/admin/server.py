"""Serves the admin port's routes, and decides which `Host` headers the status page answers."""

import asyncio
import re
from collections.abc import Iterable, Mapping
from ipaddress import ip_address

from aiohttp import web
from aiohttp.typedefs import Handler

from spanferry.admin import prometheus
from spanferry.admin.history import INTERVAL_SECONDS, MetricsHistory, MetricsSnapshot
from spanferry.admin.recent_calls import RecentCalls
from spanferry.admin.status_page import StatusView, build_document
from spanferry.diagnostics.formatting import printable
from spanferry.diagnostics.registry import Diagnostics, log
from spanferry.settings.schema import Settings
from spanferry.sources.server.listening import address_of, bind, is_loopback

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::[0-9]*)?")
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_SHUTDOWN_TIMEOUT = 0.5
# These hold no content, and scrapers ask for them by names such as a Compose service's.
_OPEN_ROUTES = ("/livez", "/readyz", "/healthz", "/metrics")


class AllowedHosts:
    """The set of `Host` headers that the status page answers, as a defence against DNS rebinding.

    Any web page can point a name of its own at this machine, and would then be allowed to read the replies.
    """

    def __init__(self, hosts: Iterable[str], *, exposed: bool) -> None:
        self._names = {"localhost", *filter(None, map(_host_name, hosts))}
        self._exposed = exposed

    def __contains__(self, host: str) -> bool:
        name = _host_name(host) or ""
        try:
            # An IP address cannot be rebound, and a container's address is not known in advance.
            return name in self._names or ip_address(name).is_loopback or self._exposed
        except ValueError:
            return False


class AdminServer:
    """The HTTP server for the health checks, the metrics and the status page.

    Gauges are read on other threads, because one may wait for a lock and the receivers share this event loop.
    """

    def __init__(self, settings: Settings, diagnostics: Diagnostics, recent: RecentCalls) -> None:
        self.address: str | None = None  # HOST:PORT, as bound; None when off
        self.ready = False
        self.receiver_addresses: Mapping[str, str] = {}  # "grpc" or "http" -> HOST:PORT, as bound
        self._settings = settings.service.admin
        self._diagnostics = diagnostics
        self._history = MetricsHistory()
        self._status = StatusView(settings, diagnostics, recent, self._history)
        self._collector = prometheus.PrometheusCollector(diagnostics, settings.exporters)
        self._document = build_document()
        self._running: tuple[web.AppRunner, asyncio.Task[None]] | None = None

    async def start(self) -> None:
        """Start listening, unless the endpoint is off. Raise `SettingsError` if it cannot be bound."""
        endpoint = self._settings.endpoint
        if endpoint == "off":
            return
        listener = bind(endpoint, "--admin")
        self.address = address_of(listener)
        exposed = not is_loopback(self.address)
        self._hosts = AllowedHosts([endpoint, *self._settings.allowed_hosts], exposed=exposed)
        runner = web.AppRunner(self._application(), access_log=None, shutdown_timeout=_SHUTDOWN_TIMEOUT)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        self._running = runner, asyncio.create_task(self._sample_metrics())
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
        async def check_host(request: web.Request, handler: Handler) -> web.StreamResponse:
            if request.path in _OPEN_ROUTES or self._is_host_allowed(request):
                response = await handler(request)
            else:
                response = _text_response(
                    403, "unknown Host header: add the name to service.admin.allowed_hosts"
                )
            response.headers.update(_HEADERS)
            return response

        application = web.Application(middlewares=[check_host])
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

    def _is_host_allowed(self, request: web.Request) -> bool:
        host = request.headers.get("Host")  # a browser always sends one; a load balancer may not
        return host is None or host in self._hosts

    async def _sample_metrics(self) -> None:
        while True:
            try:
                self._history.record(await asyncio.to_thread(MetricsSnapshot, self._diagnostics))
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
        return (
            _text_response(404, "this call is no longer kept")
            if payloads is None
            else web.json_response(payloads)
        )

    async def _livez(self, _: web.Request) -> web.Response:
        return _text_response(200, "ok")

    async def _readyz(self, _: web.Request) -> web.Response:
        """Stay ready while a destination is down, because the queue can still take its events."""
        return _text_response(200, "ok") if self.ready else _text_response(503, "starting or stopping")

    async def _healthz(self, request: web.Request) -> web.Response:
        """List the problems. Only an allowed host gets their text, which may quote a prompt from a reply."""
        is_allowed = self._is_host_allowed(request)
        problems = self._diagnostics.problems().items()
        lines = [
            printable(f"{component}: {problem if is_allowed else 'failing'}")
            for component, problem in problems
        ]
        return _text_response(503, "\n".join(lines)) if lines else _text_response(200, "ok")

    async def _metrics(self, _: web.Request) -> web.Response:
        body = await asyncio.to_thread(self._collector.render)
        return web.Response(body=body, headers={"Content-Type": prometheus.CONTENT_TYPE})


def _text_response(status: int, text: str) -> web.Response:
    return web.Response(status=status, text=f"{text}\n")


def _host_name(host: str) -> str | None:
    """Return the host without its port, which a tunnel or a container changes."""
    match = _HOST.fullmatch(host.lower())
    return match and (match[1] or match[2])
