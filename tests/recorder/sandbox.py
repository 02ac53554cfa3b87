"""Runs a program in a scratch folder, where it can reach only a scripted model and a collector."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.recorder.collector import Collector
from tests.recorder.namespace import run_isolated
from tests.recorder.scrub import scrubbed

_SHARED_BY_PROGRAMS = Path(__file__).parent / "app"  # it has the fences
_TIMEOUT_SECONDS = 280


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
    command = _prepare(program, installed)
    with Collector() as collector:
        environment = _environment(variables, app, model, collector)
        options = {"cwd": app, "env": environment, "timeout": _TIMEOUT_SECONDS}
        if program.suffix == ".java":  # the JVM has no hook that sees every connection
            status = run_isolated(command, [model, collector], **options)
        else:
            status = subprocess.run(command, **options).returncode
        if status:
            raise RecordingError(f"the program exited with status {status}")
    return {
        f"{signal}.jsonl": [scrubbed(export, app, installed) for export in exports]
        for signal, exports in collector.exports.items()
    }


def _prepare(program, installed):
    """Link or compile what the program needs. Return the command that runs it."""
    app = program.parent
    if program.suffix == ".py":
        return [installed / "bin" / "python", program]
    if program.suffix == ".java":
        (app / "lib").symlink_to(installed / "lib")
        # Frameworks take the names of a tool's parameters from the class file.
        javac = ["javac", "-encoding", "UTF-8", "-parameters", "-proc:none", "-cp", ".:lib/*", program]
        subprocess.run(javac, cwd=app, check=True)
        return ["java", f"-Duser.home={app}", "-Dfile.encoding=UTF-8", "-cp", ".:lib/*", "Main"]
    (app / "node_modules").symlink_to(installed / "node_modules")
    return ["node", "--require", "./fence.cjs", program]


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
