"""Run a real coding agent against a scripted model and store what it emits. It needs Linux and Node 22.

python -m tests.recorder.coding_agents NAME                    the simple conversation
python -m tests.recorder.coding_agents NAME CONVERSATION...    harder ones
"""

import argparse
import subprocess
import sys
import textwrap
from pathlib import Path

from tests.recorder.coding_agents.catalogue import SETUPS
from tests.recorder.coding_agents.conversations import CONVERSATIONS
from tests.recorder.coding_agents.playing import isolate
from tests.recorder.coding_agents.recording import record
from tests.recorder.packages import install
from tests.recorder.sandbox import RecordingError
from tests.support.processes import DATA, ROOT


def _parser():
    choices = {"NAME": SETUPS, "CONVERSATION": CONVERSATIONS}
    lists = (textwrap.fill(f"{k}: {', '.join(v)}", 100, break_on_hyphens=False) for k, v in choices.items())
    parser = argparse.ArgumentParser(
        prog="python -m tests.recorder.coding_agents",
        description=__doc__,
        epilog="\n\n".join(lists),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("name", metavar="NAME", choices=SETUPS)
    parser.add_argument("conversations", nargs="*", metavar="CONVERSATION", default=["simple"])
    parser.add_argument("--into", type=Path, metavar="DIR", help="default: tests/data/recordings or scenes")
    return parser


def main():
    parser = _parser()
    given = parser.parse_args()
    agent, mode = SETUPS[given.name]
    playable = [name for name, each in CONVERSATIONS.items() if not each.needs or hasattr(agent, each.needs)]
    if refused := [name for name in given.conversations if name not in playable]:
        parser.error(f"{given.name} cannot play {', '.join(refused)}. It plays {', '.join(playable)}")
    installed = ROOT / ".envs" / agent.name
    install([agent.package], installed, node=True)
    isolate()
    for name in given.conversations:
        usual = (
            DATA / "recordings" / given.name if name == "simple" else DATA / "scenes" / f"{given.name}-{name}"
        )
        folder = given.into / usual.name if given.into else usual
        gaps = record(agent, mode, CONVERSATIONS[name], installed, folder)
        print(f"Wrote {folder}")
        for step, facts in gaps.items():
            print(f"  {step}: the telemetry lacks {', '.join(facts)}")


try:
    main()
except (RecordingError, subprocess.SubprocessError, FileNotFoundError) as error:
    sys.exit(f"Nothing recorded: {error}")
