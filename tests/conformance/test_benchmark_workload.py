"""A new recording joins the benchmarks' workload by itself, so its copies must stay whole."""

import json

import pytest

from benchmarks.workload import Workload, as_json_line, framed
from tests.support.processes import run_spanferry


@pytest.mark.parametrize("encode", [framed, as_json_line])
def test_each_call_of_the_workload_comes_out_once(encode, tmp_path):
    workload, path = Workload(repetitions=3), tmp_path / "traces"
    path.write_bytes(b"".join(map(encode, workload.requests())))

    converted = run_spanferry("convert", path, "--to", "cylestio")

    names = [json.loads(line)["name"] for line in converted.stdout.splitlines()]
    assert names.count("llm.call.start") == workload.calls > 0
