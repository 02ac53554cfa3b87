"""Run a real library against the scripted model and store what it emits: python -m tests.recorder NAME"""

import argparse
import subprocess
import sys

from tests.recorder.recording import RecordingError, record
from tests.recorder.scenario import Scenario
from tests.support.processes import DATA, ROOT

parser = argparse.ArgumentParser(prog="python -m tests.recorder", description=__doc__)
parser.add_argument("name", choices=Scenario.names(), metavar="NAME", help="one of: %(choices)s")
name = parser.parse_args().name
scenario, installed, folder = Scenario.named(name), ROOT / ".envs" / name, DATA / "recordings" / name

try:
    scenario.install(installed)
    gaps = record(scenario, installed, folder)
except (RecordingError, subprocess.SubprocessError, FileNotFoundError) as error:
    sys.exit(f"Nothing recorded: {error}")

print(f"Wrote {folder}")
for step, facts in gaps.items():
    print(f"  {step}: the telemetry lacks {', '.join(facts)}")
