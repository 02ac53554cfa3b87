"""A real `spanferry serve` process on free loopback ports."""

import os
import re
import signal
import subprocess
import tempfile
from pathlib import Path

import httpx

from tests.support.processes import SPANFERRY, wait_until

_ANY_PORT = "127.0.0.1:0"


class Serve:
    """`with Serve("--to", stand_in.to, environment=stand_in.environment) as serve: serve.post(request)`"""

    def __init__(self, *arguments, environment=None, launcher=()):
        """`launcher` is a command that ends by executing its arguments."""
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = (Path(self._folder.name) / name for name in ("stdout", "stderr"))
        ports = ["--grpc", _ANY_PORT, "--http", _ANY_PORT, "--admin", _ANY_PORT]
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = subprocess.Popen(
                [*launcher, *SPANFERRY, "serve", *ports, *map(str, arguments)],
                stdout=out,
                stderr=err,
                env=os.environ | (environment or {}),
            )
        self._client = httpx.Client(trust_env=False, timeout=240)

    def __enter__(self):
        try:
            wait_until(lambda: re.search("Delivering to|No destination", self.stderr) or self.process.poll())
            assert self.process.poll() is None, self.stderr
        except BaseException:
            self.__exit__()
            raise
        self.grpc, self.http, self.admin = (
            found and found[1]
            for start in ("gRPC on ", "HTTP on ", "page on http://")
            for found in [re.search(start + r"([\d.]+:\d+)", self.stderr)]
        )
        return self

    def __exit__(self, *_):
        self.kill()
        self._client.close()
        self._folder.cleanup()

    @property
    def stdout(self):
        return self._out.read_text(encoding="utf-8")

    @property
    def stderr(self):
        return self._err.read_text(encoding="utf-8")

    def post(self, body, signal_name="traces", content_type="application/json"):
        url = f"http://{self.http}/v1/{signal_name}"
        return self._client.post(url, content=body, headers={"Content-Type": content_type})

    def post_recording(self, folder):
        for name in ("traces", "logs"):
            path = folder / f"{name}.jsonl"
            for line in path.read_bytes().splitlines() if path.exists() else ():
                self.post(line, name).raise_for_status()

    def get(self, path):
        return self._client.get(f"http://{self.admin}{path}")

    def stop(self):
        """Ask it to drain and end, and return its exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()
