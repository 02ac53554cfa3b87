"""`spanferry convert` to Cylestio's events: the whole process, from its start."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Cost, Row, cost_of, expect, medians
from benchmarks.sinks import CALL_MARK
from benchmarks.workload import Workload, as_json_line, floor, framed
from tests.support.processes import SPANFERRY

COPIES = 100
RATE = "spans per CPU s"


def convert(path: Path, calls: int, content: str = "full") -> Cost:
    output = path.with_suffix(".out")
    cost = cost_of(*SPANFERRY, "convert", path, "--to", "cylestio", "--content", content, "-o", output)
    with output.open("rb") as lines:
        expect("calls", sum(CALL_MARK in line for line in lines), calls)
    output.unlink()
    return cost


def run(rounds: int) -> Iterator[Row]:
    workload = Workload(COPIES)
    requests = list(workload.requests())
    with tempfile.TemporaryDirectory() as folder:
        protobuf, json_lines = Path(folder, "traces.pb"), Path(folder, "traces.jsonl")
        protobuf.write_bytes(b"".join(map(framed, requests)))
        json_lines.write_bytes(b"".join(map(as_json_line, requests)))

        def rate(path: Path, content: str) -> float:
            return workload.spans / convert(path, workload.calls, content).cpu_seconds

        trials = {
            "floor": lambda: floor(requests),
            "full": lambda: rate(protobuf, "full"),
            "masked": lambda: rate(protobuf, "masked"),
            "json": lambda: rate(json_lines, "full"),
        }
        got = medians(rounds, trials)
    yield Row("`convert`, protobuf, `--content full`", got["full"], RATE, (got["floor"], "the floor"), 0.6)
    yield Row("The same, masked", got["masked"], RATE, (got["full"], "unmasked"), 0.7)
    yield Row("The same, from OTLP/JSON", got["json"], RATE, (got["full"], "from protobuf"), 0.8)
