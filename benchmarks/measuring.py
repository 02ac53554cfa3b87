"""Rows of figures, medians, and what a process has cost."""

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
class Row:
    what: str
    value: float
    unit: str
    reference: tuple[float, str] | None = None  # a figure in the same unit, and whose it is
    at_least: float | None = None  # of the ratio or, without a reference, of the value
    at_most: float | None = None

    def __str__(self) -> str:
        judged, beside, ratio, goal = self.value, "", "", ""
        if self.reference:
            judged /= self.reference[0]
            beside, ratio = f"{_figure(self.reference[0])}, {self.reference[1]}", f"{judged:.2f}"
        if self.at_least is not None:
            goal = f"≥ {self.at_least:g}" + ", missed" * (judged < self.at_least)
        if self.at_most is not None:
            goal = f"≤ {self.at_most:g}" + ", missed" * (judged > self.at_most)
        return f"| {self.what} | {_figure(self.value)} {self.unit} | {beside} | {ratio} | {goal} |"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def medians(rounds: int, trials: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    """The trials take turns, so that a change in the machine's speed hits them all alike."""
    results = [{name: trial() for name, trial in trials.items()} for _ in range(rounds)]
    return {name: median(result[name] for result in results) for name in trials}


class Cost(NamedTuple):
    cpu_seconds: float
    peak_megabytes: float


# A child's peak counts what its parent held at the fork, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print([usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 10**6])
"""


def cost_of(*command: object) -> Cost:
    return Cost(*json.loads(subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, command)])))


def cpu_seconds(pid: int) -> float:
    """Of a process that still runs."""
    return sum(psutil.Process(pid).cpu_times()[:2])


def expect(what: str, found: int, wanted: int) -> None:
    if found != wanted:
        raise SystemExit(f"{found:,} {what} came out, not {wanted:,}")
