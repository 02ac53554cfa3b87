"""This command runs the benchmarks on loopback, and prints the tables of docs/performance.md."""

import argparse
import os
import platform
import sys
from importlib import import_module

from benchmarks import tables

# Each benchmark, with the table that its rows belong to unless they name another.
BENCHMARKS = {
    "convert": tables.THROUGHPUT,
    "serve": tables.THROUGHPUT,
    "exporter": tables.EXPORTER,
    "cloud": tables.DELIVERY,
    "scaling": tables.SCALING,
    "kafka": tables.KAFKA,
    "large_files": tables.MEMORY,
    "memory": tables.MEMORY,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "names", nargs="*", metavar="NAME", help=f"some of {', '.join(BENCHMARKS)}; all by default"
)
parser.add_argument("--rounds", type=int, default=3, help="each figure is the median of this many")
options = parser.parse_args()
if unknown := set(options.names) - set(BENCHMARKS):
    parser.error(f"there is no benchmark named {', '.join(unknown)}")

for variable in [name for name in os.environ if name.startswith(("SPANFERRY_", "CYLESTIO_", "BF_", "OTEL_"))]:
    if not variable.startswith("SPANFERRY_TEST_"):
        del os.environ[variable]
os.environ |= {"CYLESTIO_AUTH_URL": "http://127.0.0.1:9", "NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}


print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {options.rounds} rounds", flush=True)
results = {}
try:
    for name in options.names or BENCHMARKS:
        print(f"Running {name}", file=sys.stderr)
        for row in import_module(f"benchmarks.{name}").run(options.rounds):
            results.setdefault(row.table or BENCHMARKS[name].title, []).append(row)
finally:  # a late failure does not lose the earlier results
    print(tables.format_results(results))
