"""Measures spanferry beside its references, all on loopback: python -m benchmarks [NAME...]"""

import argparse
import os
import platform
from importlib import import_module

NAMES = ("convert", "serve", "exporter", "cloud", "scaling", "kafka", "large_files", "memory")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of {', '.join(NAMES)}; all by default")
parser.add_argument("--rounds", type=int, default=3, help="each figure is the median of this many")
options = parser.parse_args()
if unknown := set(options.names) - set(NAMES):
    parser.error(f"there is no benchmark named {', '.join(unknown)}")

for variable in [name for name in os.environ if name.startswith(("SPANFERRY_", "CYLESTIO_", "BF_", "OTEL_"))]:
    if not variable.startswith("SPANFERRY_TEST_"):
        del os.environ[variable]
os.environ |= {"CYLESTIO_AUTH_URL": "http://127.0.0.1:9", "NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}

print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {options.rounds} rounds\n")
print("| What | Measured | Reference | Ratio | Goal |\n|---|---|---|---|---|")
for name in options.names or NAMES:
    for row in import_module(f"benchmarks.{name}").run(options.rounds):
        print(row, flush=True)
