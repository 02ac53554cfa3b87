"""This is a web application for real servers. Each request makes one call, which is buffered until exit."""

import asyncio
import os
from pathlib import Path

from tests.sdk.application import LONG_WAITS, call_model, set_up_provider

_provider = None


def _set_up():
    global _provider
    _provider, _ = set_up_provider(os.environ["INTEGRATION"], shutdown_on_exit=True, config=LONG_WAITS)


if os.environ["SET_UP_AT"] == "import":
    _set_up()


def wsgi(environ, start):
    call_model(_provider, environ["PATH_INFO"])
    start("200 OK", [])
    return []


async def asgi(scope, receive, send):
    if scope["type"] == "lifespan":
        await receive()
        if _provider is None:
            _set_up()
        await send({"type": "lifespan.startup.complete"})
        await receive()
        Path("shut down").touch()
        await send({"type": "lifespan.shutdown.complete"})
        return
    if scope["path"] == "/slow":
        Path("slow").touch()
        await asyncio.sleep(1.5)
    call_model(_provider, scope["path"])
    await send({"type": "http.response.start", "status": 200, "headers": []})
    await send({"type": "http.response.body", "body": b""})
