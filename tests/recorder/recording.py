"""Runs a scenario between the scripted model and a collector, and writes the recording."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from examples.scripted_model import APIS, ScriptedModel
from tests.recorder.cloud_apis import CLOUD_APIS
from tests.recorder.collector import Collector
from tests.recorder.evidence import Telemetry
from tests.recorder.expectations import expectations
from tests.recorder.scrub import scrubbed


class RecordingError(Exception):
    pass


def record(scenario, installed, folder):
    """Write the recording to `folder`. Return the facts of each step that the telemetry lacks."""
    served, exports = _run(scenario, installed)
    expected, gaps = expectations(served, Telemetry(exports["traces.jsonl"], exports["logs.jsonl"]))
    if not expected["calls"]:
        raise RecordingError(f"no span describes any of the {len(served)} calls that the model served")

    folder.mkdir(parents=True, exist_ok=True)
    inputs = [name for name in exports if exports[name]]
    for name in exports:
        (folder / name).unlink(missing_ok=True)
    for name in inputs:
        _write(folder / name, exports[name])
    about = {"about": f"Recorded from {', '.join(sorted(scenario.packages))}", "inputs": inputs}
    _write(folder / "expected.json", [about | expected], indent=1)
    return gaps


def _run(scenario, installed):
    # Libraries read the .env files and the git repository around them, so the program runs far from both.
    with (
        tempfile.TemporaryDirectory(prefix="recorder-") as scratch,
        ScriptedModel(apis=APIS | CLOUD_APIS) as model,
        Collector() as collector,
    ):
        app = Path(scratch).resolve()
        command, environment = scenario.lay_out(app, installed), _environment(scenario, app, model, collector)
        if status := subprocess.run(command, cwd=app, env=environment, timeout=280).returncode:
            raise RecordingError(f"the scenario exited with status {status}")
    return model.served, {
        f"{signal}.jsonl": [scrubbed(export, app, installed) for export in exports]
        for signal, exports in collector.exports.items()
    }


def _environment(scenario, app, model, collector):
    """Built from nothing, so that none of the maintainer's keys or settings reaches the library."""
    own = {
        name: text.format(model=model.url, collector=collector.url)
        for name, text in scenario.environment.items()
    }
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
        "ANTHROPIC_BASE_URL": model.url,
        "ANTHROPIC_API_KEY": "unused",
        "OTEL_EXPORTER_OTLP_ENDPOINT": collector.url,
        "OTEL_EXPORTER_OTLP_PROTOCOL": "http/protobuf",
        "OTEL_SERVICE_NAME": "travel-desk",
    } | own


def _write(path, documents, indent=None):
    lines = (json.dumps(document, ensure_ascii=False, indent=indent) + "\n" for document in documents)
    path.write_text("".join(lines), encoding="utf-8")
