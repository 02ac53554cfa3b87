"""Run a real library against a scripted model and store what it emits.

python -m tests.recorder NAME              a scenario, which plays one simple conversation
python -m tests.recorder SETUP SCENE...    scenes of production agents, or `all` that the set-up can play
"""

import argparse
import subprocess
import sys
import textwrap
from pathlib import Path

from tests.recorder.recording import record
from tests.recorder.sandbox import RecordingError
from tests.recorder.scenario import Scenario
from tests.recorder.scenes.catalogue import SCENES
from tests.recorder.scenes.recording import install_setup, record_scenes
from tests.recorder.scenes.setups import SETUPS
from tests.support.processes import DATA, ROOT


def _parser():
    choices = {"NAME": Scenario.names(), "SETUP": SETUPS, "SCENE": SCENES}
    lists = (textwrap.fill(f"{k}: {', '.join(v)}", 100, break_on_hyphens=False) for k, v in choices.items())
    parser = argparse.ArgumentParser(
        prog="python -m tests.recorder",
        description=__doc__,
        epilog="\n\n".join(lists),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("name", metavar="NAME|SETUP")
    parser.add_argument("scenes", nargs="*", metavar="SCENE")
    parser.add_argument("--into", type=Path, metavar="DIR", help="default: tests/data/recordings or scenes")
    return parser


def _print_gaps(folder, gaps):
    print(f"Wrote {folder}")
    for step, facts in gaps.items():
        print(f"  {step}: the telemetry lacks {', '.join(facts)}")


def _record_scenario(name, into):
    scenario, installed = Scenario.named(name), ROOT / ".envs" / name
    scenario.install(installed)
    _print_gaps(into / name, record(scenario, installed, into / name))


def _record_scenes(name, scenes, into):
    outcomes = record_scenes(name, scenes, install_setup(SETUPS[name]), into)
    for outcome in outcomes:
        if outcome.error:
            print(f"Not recorded: {outcome.folder.name}: {outcome.error}", file=sys.stderr)
        else:
            _print_gaps(outcome.folder, outcome.gaps)
    if any(outcome.error for outcome in outcomes):
        sys.exit(1)


def main():
    parser = _parser()
    given = parser.parse_args()
    if given.name not in (SETUPS if given.scenes else Scenario.names()):
        parser.error(f"there is no {'set-up' if given.scenes else 'scenario'} {given.name}; see --help")
    if not given.scenes:
        _record_scenario(given.name, given.into or DATA / "recordings")
        return
    playable = [name for name, scene in SCENES.items() if SETUPS[given.name].can_play(scene)]
    names = playable if given.scenes == ["all"] else dict.fromkeys(given.scenes)
    if refused := [name for name in names if name not in playable]:
        parser.error(f"{given.name} cannot play {', '.join(refused)}. It plays {', '.join(playable)}")
    _record_scenes(given.name, [SCENES[name] for name in names], given.into or DATA / "scenes")


try:
    main()
except (RecordingError, subprocess.SubprocessError, FileNotFoundError) as error:
    sys.exit(f"Nothing recorded: {error}")
