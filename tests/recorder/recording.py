"""Runs a scenario between the scripted model and a collector, and writes the recording."""

from examples.scripted_model import APIS, ScriptedModel
from tests.recorder import sandbox
from tests.recorder.cloud_apis import CLOUD_APIS
from tests.recorder.evidence import Telemetry
from tests.recorder.expectations import expectations
from tests.recorder.files import write_recording
from tests.recorder.sandbox import RecordingError


def record(scenario, installed, folder):
    """Write the recording to `folder`. Return the facts of each step that the telemetry lacks."""
    apis = {ending: _closing(api) for ending, api in (APIS | CLOUD_APIS).items()}
    with sandbox.scratch_folder() as app, ScriptedModel(apis=apis) as model:
        exports = sandbox.run(scenario.lay_out(app), installed, model, scenario.environment)
    expected, gaps = expectations(model.served, Telemetry(exports["traces.jsonl"], exports["logs.jsonl"]))
    if not expected["calls"]:
        raise RecordingError(f"no span describes any of the {len(model.served)} calls that the model served")
    write_recording(folder, f"Recorded from {', '.join(sorted(scenario.packages))}", exports, expected)
    return gaps


def _closing(api):
    """The server closes each connection. Unless it says so, OkHttp reuses it and reports a failed request."""

    def answer(request, reply):
        status, headers, body = api(request, reply)
        return status, headers | {"Connection": "close"}, body

    return answer
