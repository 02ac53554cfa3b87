"""Plays scenes through a set-up, all in one process, and writes a recording of each."""

import json
import math
import shutil
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from pathlib import Path

from tests.recorder import sandbox
from tests.recorder.evidence import SLACK_MS
from tests.recorder.files import write_recording
from tests.recorder.packages import install
from tests.recorder.scenes.expectations import expectations
from tests.recorder.scenes.exports import begun_between
from tests.recorder.scenes.model import SceneModel
from tests.recorder.scenes.setups import SETUPS
from tests.recorder.scenes.spans import Spans
from tests.support.processes import ROOT

_APP = Path(__file__).parent / "app"


@dataclass(frozen=True)
class Outcome:
    folder: Path
    gaps: dict = field(default_factory=dict)  # the facts of each step that the telemetry lacks
    error: str | None = None  # why nothing was written


def install_setup(setup):
    """Install the set-up's packages if need be, and return their folder."""
    folder = ROOT / ".envs" / f"scenes-{setup.environment.name}"
    install(setup.environment.packages, folder, node=setup.environment.node)
    return folder


def record_scenes(name, scenes, installed, into):
    """Write a folder SETUP-SCENE under `into` for each scene. A scene that fails does not stop the others."""
    served, exports, reports = _play(SETUPS[name], scenes, installed)
    # The player pauses between scenes, so the slack cannot reach into the scene before.
    times = pairwise([*(report["start_ms"] - SLACK_MS for report in reports), math.inf])
    return [
        _record(
            into / f"{name}-{scene.name}",
            scene,
            sorted((call for call in served if call.scene is scene), key=lambda call: call.at_ms),
            {file: begun_between(found, start_ms, end_ms) for file, found in exports.items()},
            report,
        )
        for scene, report, (start_ms, end_ms) in zip(scenes, reports, times, strict=True)
    ]


def _play(setup, scenes, installed):
    plan = {"instrumentation": setup.instrumentation, "driver": setup.driver, "libraries": setup.libraries}
    with sandbox.scratch_folder() as app, SceneModel(scenes) as model:
        shutil.copytree(_APP, app, dirs_exist_ok=True)
        (app / "play.json").write_text(json.dumps(plan | {"scenes": list(map(_for_the_player, scenes))}))
        player = app / ("player.mjs" if setup.environment.node else "player.py")
        exports = sandbox.run(player, installed, model, setup.variables)
        reports = list(map(json.loads, (app / "reports.jsonl").read_text(encoding="utf-8").splitlines()))
    return model.served, exports, reports


def _for_the_player(scene):
    """The application does not get to see the model's replies."""
    turns = [
        asdict(turn) | {"replies": None, "session_id": turn.session_id, "user_id": turn.user_id}
        for turn in scene.turns
    ]
    return {"name": scene.name, "history": scene.history, "turns": turns}


def _record(folder, scene, served, exports, report):
    scripted = sum(len(turn.replies) for turn in scene.turns)
    if "error" in report:
        return Outcome(folder, error=report["error"])
    if len(served) != scripted:
        return Outcome(folder, error=f"the model served {len(served)} of the scene's {scripted} replies")
    if not any(exports.values()):
        return Outcome(folder, error="the library emitted nothing")
    spans = Spans(exports["traces.jsonl"], exports["logs.jsonl"])
    expected, gaps = expectations(served, report["tool_runs"], spans)
    shown = f"The provider served {len(served)}, of which the telemetry shows {len(expected['calls'])}."
    write_recording(folder, f"{scene.about} {shown}", exports, expected)
    return Outcome(folder, gaps)
