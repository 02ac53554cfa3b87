"""Runs the real Cylestio Local Server on loopback, with a new database.

    with local_server() as server:
        print(server.url, server.get("/v1/metrics/llm/analytics"))

Or, until Ctrl-C: python examples/local_server.py [PORT]

The server claims top-level names such as `api` and `utils`, so it gets an environment of its own
under .envs/, which the first run makes.
"""

import fcntl
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
import venv
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REQUIREMENT = "cylestio-local-server==0.1.20"
ENVIRONMENT = Path(__file__).resolve().parents[1] / ".envs" / "cylestio-local-server"

_START_TIMEOUT = 180
_without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@dataclass
class LocalServer:
    url: str
    database: Path
    process: subprocess.Popen[bytes]

    def get(self, path: str) -> Any:
        """The JSON at one of the server's routes."""
        with _without_proxy.open(self.url + path, timeout=120) as response:
            return json.load(response)


def install() -> Path:
    """The server's command, installed if need be. Several processes may ask at once."""
    ENVIRONMENT.parent.mkdir(exist_ok=True)
    receipt = ENVIRONMENT / "installed"
    wanted = f"{REQUIREMENT} in {ENVIRONMENT}"  # an environment does not survive a move
    with ENVIRONMENT.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not receipt.exists() or receipt.read_text() != wanted:
            print(f"Installing {wanted}", file=sys.stderr)
            venv.create(ENVIRONMENT, clear=True, symlinks=True, with_pip=True)
            command = [ENVIRONMENT / "bin" / "python", "-m", "pip", "install", "--quiet", REQUIREMENT]
            done = subprocess.run(command, env=_own_variables(), capture_output=True, text=True, check=False)
            if done.returncode:
                raise RuntimeError(f"pip could not install {REQUIREMENT}:\n{done.stderr}")
            receipt.write_text(wanted)
    return ENVIRONMENT / "bin" / "cylestio-server"


@contextmanager
def local_server(port: int = 0) -> Iterator[LocalServer]:
    """A server that answers, on a free port unless one is given."""
    command = install()
    port = _claim(port)
    with tempfile.TemporaryDirectory(prefix="cylestio-") as folder:
        database, log = Path(folder, "cylestio.db"), Path(folder, "server.log")
        arguments = [command, "--host", "127.0.0.1", "--port", str(port), "--db-path", database]
        with log.open("wb") as output:
            process = subprocess.Popen(
                arguments, cwd=folder, env=_own_variables(), stdout=output, stderr=output
            )
        try:
            server = LocalServer(f"http://127.0.0.1:{port}", database, process)
            _wait_for(server, log)
            yield server
        finally:
            process.kill()
            process.wait()


def _own_variables() -> dict[str, str]:
    """This process's variables, less those that the server would take for its settings."""
    foreign = ("PYTHONPATH", "DEBUG", "HOST", "PORT", "DATABASE_URL")
    kept = {name: value for name, value in os.environ.items() if name not in foreign}
    return kept | {"LOG_LEVEL": "WARNING"}


def _claim(port: int) -> int:
    with socket.create_server(("127.0.0.1", port)) as probe:
        return probe.getsockname()[1]


def _wait_for(server: LocalServer, log: Path) -> None:
    deadline = time.monotonic() + _START_TIMEOUT
    while server.process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError):
            server.get("/v1/telemetry/events?limit=1")  # /v1/health says 503 on a server that works
            return
        time.sleep(0.1)
    raise RuntimeError(f"the Local Server did not start:\n{log.read_text(errors='replace')[-2000:]}")


if __name__ == "__main__":
    with suppress(KeyboardInterrupt), local_server(int(sys.argv[1]) if sys.argv[1:] else 8000) as running:
        print(f"The Local Server is at {running.url}, and its API's pages at {running.url}/docs", flush=True)
        running.process.wait()
