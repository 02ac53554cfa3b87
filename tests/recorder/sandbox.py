"""Runs a program in a scratch folder, where it can reach only a scripted model and a collector."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.recorder.collector import Collector
from tests.recorder.scrub import scrubbed

_SHARED_BY_PROGRAMS = Path(__file__).parent / "app"  # it has the fences


class RecordingError(Exception):
    pass


@contextmanager
def scratch_folder():
    # Libraries read the .env files and the git repository around them, so the program runs far from both.
    with tempfile.TemporaryDirectory(prefix="recorder-") as scratch:
        yield Path(shutil.copytree(_SHARED_BY_PROGRAMS, scratch, dirs_exist_ok=True)).resolve()


def run(program, installed, model, variables):
    """Run a program that lies in a scratch folder. Return its scrubbed exports, by file name."""
    app = program.parent
    if program.suffix == ".py":
        command = [installed / "bin" / "python", program]
    else:
        (app / "node_modules").symlink_to(installed / "node_modules")
        command = ["node", "--require", "./fence.cjs", program]
    with Collector() as collector:
        environment = _environment(variables, app, model, collector)
        if status := subprocess.run(command, cwd=app, env=environment, timeout=280).returncode:
            raise RecordingError(f"the program exited with status {status}")
    return {
        f"{signal}.jsonl": [scrubbed(export, app, installed) for export in exports]
        for signal, exports in collector.exports.items()
    }


def _environment(variables, app, model, collector):
    """Built from nothing, so that none of the maintainer's keys or settings reaches the library."""
    own = {name: text.format(model=model.url, collector=collector.url) for name, text in variables.items()}
    return {
        "PATH": os.environ["PATH"],
        "HOME": str(app),
        "PYTHONPATH": str(app),
        "PYTHONUTF8": "1",
        "DO_NOT_TRACK": "1",
        "FENCE_PORTS": f"{model.server_port},{collector.server_port}",
        "MODEL_URL": model.url,
        "OPENAI_BASE_URL": f"{model.url}/v1",
        "OPENAI_API_KEY": "unused",
        "AZURE_OPENAI_API_KEY": "unused",
        "ANTHROPIC_BASE_URL": model.url,
        "ANTHROPIC_API_KEY": "unused",
        "OTEL_EXPORTER_OTLP_ENDPOINT": collector.url,
        "OTEL_EXPORTER_OTLP_PROTOCOL": "http/protobuf",
        "OTEL_SERVICE_NAME": "travel-desk",
    } | own
