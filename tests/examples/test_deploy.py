"""What of examples/deploy can be run with no container engine or systemd."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.chats import chat
from tests.support.processes import ROOT
from tests.support.programs import require
from tests.support.serving import Serve
from tests.support.stand_ins import CylestioLocal

DEPLOY = ROOT / "examples" / "deploy"


def line_after(start, file):
    return re.search(f"(?m)^{start}(.*)", (DEPLOY / file).read_text(encoding="utf-8"))[1]


def test_the_images_command_and_health_check():
    command, *flags = json.loads(re.sub(r"0\.0\.0\.0:\d+", "127.0.0.1:0", line_after("CMD ", "Dockerfile")))
    assert command == "serve"
    with Serve(*flags) as serve:
        _, *check = json.loads(
            line_after("HEALTHCHECK CMD ", "Dockerfile").replace("127.0.0.1:13133", serve.admin)
        )
        assert subprocess.run([sys.executable, *check]).returncode == 0
        serve.stop()
        assert subprocess.run([sys.executable, *check], capture_output=True).returncode == 1


def test_the_units_command(tmp_path):
    _, command, *flags = shlex.split(line_after("ExecStart=", "spanferry.service"))
    assert command == "serve"
    flags = [flag.replace("${STATE_DIRECTORY}", str(tmp_path)) for flag in flags]
    with CylestioLocal() as local, Serve(*flags, environment={"SPANFERRY_TO": local.to}) as serve:
        serve.post(chat()).raise_for_status()
        assert serve.stop() == 0
    assert len(local.stored) == 4
    assert any(tmp_path.iterdir())


def test_the_alerts_watch_series_that_exist():
    watched = set(re.findall(r"spanferry_\w+", (DEPLOY / "alerts.yaml").read_text(encoding="utf-8")))
    with CylestioLocal() as local, Serve("--to", local.to) as serve:
        serve.post("not OTLP")
        exposed = set(re.findall(r"(?m)^spanferry_\w+", serve.get("/metrics").text))
    assert set() < watched <= exposed


@pytest.mark.system
def test_the_alerts_fire_when_they_should():
    command = [require("promtool"), "test", "rules", Path(__file__).with_name("alerts_test.yaml")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
