"""These helpers hold results, take medians, and measure the CPU time and memory of a process."""

import json
import subprocess
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import psutil

MB = 10**6


@dataclass
class Result:
    """One result of a benchmark, with what it is compared with and the goal that it should meet."""

    what: str  # the row's label; or a sentence to go below the table, with {} for the value
    value: float
    unit: str = ""  # empty where the column's heading gives it
    # A figure in the same unit, with words that name it where the column's heading does not.
    reference: float | tuple[float, str] | None = None
    at_least: float | None = None  # a goal for the ratio or, without a reference, for the value
    at_most: float | None = None
    table: str | None = None  # the title of its table, if that is not its benchmark's usual one


def medians(rounds: int, trials: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    """Return each trial's median. They alternate, so a change in the machine's speed affects all alike."""
    results = [{name: trial() for name, trial in trials.items()} for _ in range(rounds)]
    return {name: median(result[name] for result in results) for name in trials}


class ResourceUsage(NamedTuple):
    """The CPU time and the peak memory of a process that has ended."""

    cpu_seconds: float
    peak_megabytes: float


# A child's peak counts what its parent held at the fork, so a small intermediate process starts it.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print([usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 10**6])
"""


def measure_command(*command: object) -> ResourceUsage:
    return ResourceUsage(
        *json.loads(subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, command)]))
    )


def cpu_seconds(pid: int) -> float:
    """Return the CPU time that a running process has used so far."""
    return sum(psutil.Process(pid).cpu_times()[:2])


def expect(what: str, found: int, wanted: int) -> None:
    if found != wanted:
        raise SystemExit(f"{found:,} {what} came out, not {wanted:,}")
