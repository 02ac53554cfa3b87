"""Real web servers, ended with SIGTERM, deliver every call and end as they do without spanferry."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from signal import SIGTERM

import httpx
import pytest

from tests.sdk.application import INTEGRATIONS, prompts
from tests.support.processes import ROOT, wait_until

PATHS = [f"/{number:02}" for number in range(40)]
UVICORN = ["uvicorn", "--host", "127.0.0.1", "--port", "0", "tests.sdk.web_app:asgi"]
GUNICORN = ["gunicorn", "--bind", "127.0.0.1:0", "--workers", "2"]


@pytest.fixture
def running(cloud, tmp_path):
    @contextmanager
    def running(command, integration, set_up_at="import"):
        log = tmp_path / "log"
        own = {"SPANFERRY_TO": cloud.to, "PYTHONPATH": str(ROOT), "HOME": str(tmp_path)}
        environment = os.environ | own | {"INTEGRATION": integration, "SET_UP_AT": set_up_at}
        with log.open("w") as out:
            command = [sys.executable, "-m", *command]
            server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=out, stderr=out)
        try:
            url = wait_until(lambda: re.search(r"http://127\.0\.0\.1:\d+", log.read_text()))[0]
            retrying = httpx.HTTPTransport(retries=8)  # with workers, uvicorn listens only later
            with httpx.Client(base_url=url, transport=retrying, trust_env=False, timeout=60) as client:
                yield (
                    server,
                    lambda path: client.get(path, headers={"Connection": "close"}).raise_for_status(),
                )
        finally:
            server.terminate()
            server.wait(60)
        assert "Traceback" not in log.read_text()

    return running


@pytest.mark.parametrize("set_up_at", ["import", "lifespan"])
@pytest.mark.parametrize("integration", INTEGRATIONS)
def test_uvicorn_also_finishes_the_request_in_progress(integration, set_up_at, running, cloud, tmp_path):
    with running(UVICORN, integration, set_up_at) as (server, get), ThreadPoolExecutor(1) as background:
        for path in PATHS:
            get(path)
        slow = background.submit(get, "/slow")
        wait_until((tmp_path / "slow").exists)
        server.terminate()
        slow.result()
        assert server.wait(60) == -SIGTERM
    assert (tmp_path / "shut down").exists()
    assert prompts(cloud) == [*PATHS, "/slow"]


@pytest.mark.parametrize("integration", ["attach", "batch"])
@pytest.mark.parametrize(
    "command",
    [
        [*UVICORN, "--workers", "2"],
        [*GUNICORN, "tests.sdk.web_app:wsgi"],
        [*GUNICORN, "--preload", "--threads", "4", "tests.sdk.web_app:wsgi"],
        [*GUNICORN, "--worker-class", "uvicorn.workers.UvicornWorker", "tests.sdk.web_app:asgi"],
        [*GUNICORN, "--preload", "-k", "uvicorn.workers.UvicornWorker", "tests.sdk.web_app:asgi"],
    ],
    ids=["uvicorn", "gunicorn", "preloaded threads", "uvicorn in gunicorn", "preloaded uvicorn in gunicorn"],
)
def test_servers_with_workers(command, integration, running, cloud):
    with running(command, integration) as (server, get):
        for path in PATHS:
            get(path)
    assert (server.returncode, prompts(cloud)) == (0, PATHS)
