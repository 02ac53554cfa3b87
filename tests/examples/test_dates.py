"""The manual's examples show their calls on any date, although the Local Server's default view is 30 days."""

import json
import os
import re
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from examples.local_server import local_server
from tests.support.processes import ROOT
from tests.support.programs import require


def command(page, word):
    """Return the one line in the page's shell blocks that contains `word`."""
    blocks = re.findall(r"(?ms)^```sh\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"))
    (line,) = [line for block in blocks for line in block.splitlines() if word in line]
    return line


def run(line, server_url):
    """Run a command of the manual against the server at `server_url`, and return its output."""
    to = f"cylestio-local={server_url}"
    line = line.replace("--to cylestio-local", f"--to {to}").replace("http://127.0.0.1:8000", server_url)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | {"PATH": path, "SPANFERRY_TO": to, "no_proxy": "127.0.0.1"}
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", line], cwd=ROOT, env=variables, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def test_the_readme_sends_calls_that_were_made_just_now(local):
    before = datetime.now(UTC)
    run(command("README.md", "spanferry send"), local.url)
    times = [datetime.fromisoformat(event["timestamp"]).replace(tzinfo=UTC) for event in local.stored]
    assert len(times) == 14
    assert before <= max(times) <= datetime.now(UTC)
    assert (max(times) - min(times)).total_seconds() < 1


@pytest.mark.system
def test_the_local_server_shows_the_readmes_calls_after_each_run():
    require("curl")
    with local_server() as server:
        for calls in (5, 10):
            run(command("README.md", "spanferry send"), server.url)
            shown = json.loads(run(command("README.md", "curl"), server.url))
            assert shown["total"]["request_count"] == calls


@pytest.mark.system
def test_the_local_server_shows_the_backfilled_calls_for_their_own_month():
    require("curl")
    with local_server() as server:
        run(command("examples/README.md", "spanferry send"), server.url)
        shown = json.loads(run(command("examples/README.md", "from_time"), server.url))
    assert shown["total"]["request_count"] == 2
