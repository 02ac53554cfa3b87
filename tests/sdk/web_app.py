"""A web application for real servers. Each request makes one call, and none is due before the server ends."""

import asyncio
import os
from pathlib import Path

from tests.sdk.application import NEVER_DUE, call_model, wired

_provider = None


def _set_up():
    global _provider
    _provider, _ = wired(os.environ["WAY"], shutdown_on_exit=True, config=NEVER_DUE)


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
