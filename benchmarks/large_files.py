"""A file of 1 GB beside one of 100 MB. One round, since it takes minutes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.convert import convert
from benchmarks.measuring import MB, Cost, Row
from benchmarks.workload import Workload, as_json_line


def convert_one_document(megabytes: int) -> Cost:
    """All spans in a single JSON document, which a reader that does not stream would have to hold."""
    workload, start, end = Workload(), b'{"resourceSpans":[', b"]}\n"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "traces.json")
        with path.open("wb") as file:
            for request in workload.requests():
                file.write((b"," if file.tell() else start) + as_json_line(request)[len(start) : -len(end)])
                if file.tell() >= megabytes * MB:
                    break
            file.write(end)
        return convert(path, workload.calls, "masked")


def run(_rounds: int) -> Iterator[Row]:
    small, large = convert_one_document(100), convert_one_document(1000)
    what = "`convert`, one JSON document of 1 GB, masked"
    yield Row(what, large.cpu_seconds, "CPU s", (small.cpu_seconds, "100 MB"), at_most=12)
    yield Row("Its peak memory", large.peak_megabytes, "MB", at_most=300)
    yield Row("The peak memory for 100 MB", small.peak_megabytes, "MB")
