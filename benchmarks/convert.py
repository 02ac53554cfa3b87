"""This benchmark measures `spanferry convert` to Cylestio's events, as a whole process."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import ResourceUsage, Result, expect, measure_command, medians
from benchmarks.sinks import CALL_MARK
from benchmarks.workload import Workload, as_json_line, baseline, framed
from tests.support.processes import SPANFERRY

REPETITIONS = 100


def convert(path: Path, calls: int, content: str = "full") -> ResourceUsage:
    output = path.with_suffix(".out")
    usage = measure_command(
        *SPANFERRY, "convert", path, "--to", "cylestio", "--content", content, "-o", output
    )
    with output.open("rb") as lines:
        expect("calls", sum(CALL_MARK in line for line in lines), calls)
    output.unlink()
    return usage


def run(rounds: int) -> Iterator[Result]:
    workload = Workload(REPETITIONS)
    requests = list(workload.requests())
    with tempfile.TemporaryDirectory() as folder:
        protobuf, json_lines = Path(folder, "traces.pb"), Path(folder, "traces.jsonl")
        protobuf.write_bytes(b"".join(map(framed, requests)))
        json_lines.write_bytes(b"".join(map(as_json_line, requests)))

        def rate(path: Path, content: str) -> float:
            return workload.spans / convert(path, workload.calls, content).cpu_seconds

        trials = {
            "baseline": lambda: baseline(requests),
            "full": lambda: rate(protobuf, "full"),
            "masked": lambda: rate(protobuf, "masked"),
            "json": lambda: rate(json_lines, "full"),
        }
        got = medians(rounds, trials)
    for what, trial, reference, goal in (
        (
            "`convert` from protobuf, with `--content full`",
            "full",
            (got["baseline"], "for the baseline"),
            0.6,
        ),
        ("The same, with masking", "masked", (got["full"], "without masking"), 0.7),
        ("`convert` from OTLP/JSON, with `--content full`", "json", (got["full"], "from protobuf"), 0.8),
    ):
        yield Result(what, got[trial], reference=reference, at_least=goal)
