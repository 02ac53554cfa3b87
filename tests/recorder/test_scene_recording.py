"""Plays scenes through real libraries, which are installed under .envs/ on the first run."""

import json

import pytest

from tests.recorder.scenes.catalogue import SCENES
from tests.recorder.scenes.recording import install_setup, record_scenes
from tests.recorder.scenes.setups import SETUPS
from tests.support.programs import require

pytestmark = pytest.mark.system


@pytest.mark.parametrize("name", ["otel-openai", "vercel7"])
def test_each_scene_gets_a_recording_of_its_own(name, tmp_path):
    if SETUPS[name].environment.node:
        require("node")
        require("npm")
    scenes = [SCENES["approval"], SCENES["compatible-hosts"]]

    outcomes = record_scenes(name, scenes, install_setup(SETUPS[name]), tmp_path)

    assert [outcome.error for outcome in outcomes] == [None, None]
    approval, hosts = (json.loads((o.folder / "expected.json").read_text("utf-8")) for o in outcomes)
    assert [(run["name"], run["result"]) for run in approval["tool_runs"]] == [
        ("refund", "Refunded 40 crowns")
    ]
    assert [call.get("vendor") for call in hosts["calls"]] == ["groq", "deepseek", "groq", None]
    assert "refund" not in (tmp_path / f"{name}-compatible-hosts" / "traces.jsonl").read_text("utf-8")
