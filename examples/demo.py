"""`make demo`: an agent's traces go through `spanferry serve` to the real Cylestio Local Server.

All of it runs on loopback, against a scripted model, so it needs no key.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from local_server import LocalServer, local_server
from scripted_model import ScriptedModel

AGENT = "trip-planner"

# Settings of the user's own could send the demo's traces to a real destination.
_FOREIGN = ("SPANFERRY_", "OTEL_", "OPENAI_")
_ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(_FOREIGN)}
_ENVIRONMENT |= dict.fromkeys(("NO_PROXY", "no_proxy"), "127.0.0.1")


@contextmanager
def spanferry_serve(destination: str) -> Iterator[str]:
    """Yields the OTLP address. On the way out, SIGTERM makes it deliver what it holds."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    with tempfile.TemporaryDirectory() as state:
        command = [sys.executable, "-m", "spanferry", "serve", "--to", destination, "--state-dir", state]
        ports = ["--grpc", "{}:{}".format(*address), "--http", "off", "--admin", "off"]
        with subprocess.Popen(command + ports, env=_ENVIRONMENT) as process:
            try:
                _wait_for(address, process)
                yield "http://{}:{}".format(*address)
            finally:
                process.terminate()


def _wait_for(address: tuple[str, int], process: subprocess.Popen[bytes]) -> None:
    while process.poll() is None:
        with suppress(OSError), socket.create_connection(address):
            return
        time.sleep(0.1)
    sys.exit("spanferry serve did not start")


def run_agent(otlp: str, model: ScriptedModel) -> None:
    own = {
        "OTEL_EXPORTER_OTLP_ENDPOINT": otlp,
        "OPENAI_BASE_URL": f"{model.url}/v1",
        "OPENAI_API_KEY": "none",
    }
    subprocess.run([sys.executable, Path(__file__).with_name("agent.py")], env=_ENVIRONMENT | own, check=True)


def show(server: LocalServer) -> None:
    total = server.get("/v1/metrics/llm/analytics")["total"]
    runs = server.get("/v1/metrics/tool_interactions")["interactions"]
    sessions = server.get(f"/v1/agents/{AGENT}/sessions")["items"]
    print(f"  calls:     {total['request_count']}, of which {total['success_rate']:.0%} succeeded")
    print(f"  tokens:    {total['token_count_input']} in, {total['token_count_output']} out")
    print(f"  tool runs: {', '.join('{tool_name} ({status})'.format(**run) for run in runs)}")
    print(f"  sessions:  {', '.join(sorted(session['session_id'] for session in sessions))}")


def main() -> None:
    print("1. Starting the Cylestio Local Server", flush=True)
    with local_server() as server, ScriptedModel() as model:
        print("2. Starting spanferry serve", flush=True)
        with spanferry_serve(f"cylestio-local={server.url}") as otlp:
            print("3. Running the agent", flush=True)
            run_agent(otlp, model)
        print("4. Reading back from the Local Server's API")
        show(server)


if __name__ == "__main__":
    main()
